"""Pages: `uploads` for files coming in, `board` for the daily check, `meters` for one meter."""
