"""What holds for every form of the site.

`once`: it does its work once, however often it is sent. `merging`: it does not undo what someone else saved
meanwhile. `unsent`: what was typed survives an expired session.
"""
