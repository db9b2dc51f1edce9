"""The pages of baskets, default times and processes."""
