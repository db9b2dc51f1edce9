"""Reports as files. Painting needs Qt but no window, so all of it can run in a job."""
