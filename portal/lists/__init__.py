"""Lists that sort, filter, search and download, and that act on a selection.

An app declares each list in its `lists` module: a table class (`columns`), a filter set (`filters`) and a
`RecordList` (`records`) that joins them to the rows a user may see. Its view calls `pages.list_page`, and its
template includes "lists/list.html". `clp/settlement/lists.py` has plain examples.
"""
