"""One file that holds the database and the uploads as they stood at one moment."""
