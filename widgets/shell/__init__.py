"""The frame around the panels: welcome page, navigator and job bar."""
