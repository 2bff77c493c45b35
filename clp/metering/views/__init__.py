"""Pages: `uploads` for files, `board` and `findings` for the daily check, `meters` for one meter."""
