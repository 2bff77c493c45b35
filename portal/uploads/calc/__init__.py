"""What an upload changes, how to tell that it is implausible, and how to take it back."""
