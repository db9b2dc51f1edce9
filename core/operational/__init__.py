"""Operational risk by the loss distribution approach: cells, their annual losses, and how they are joined."""
