"""The two reports of Art. 16. Pages and PDFs show the same tables."""
