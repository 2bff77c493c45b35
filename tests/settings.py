"""The product's settings, on servers of the tests' own in a temporary home."""

import atexit
import os
import shutil
import tempfile

for name in [name for name in os.environ if name.startswith("NGARKESA_")] + ["DATABASE_URL", "REDIS_URL"]:
    os.environ.pop(name, None)
os.environ["NGARKESA_HOME"] = tempfile.mkdtemp(prefix="ngarkesa-test-")
atexit.register(shutil.rmtree, os.environ["NGARKESA_HOME"], ignore_errors=True)
# Playwright runs an event loop in the tests' thread.
os.environ["DJANGO_ALLOW_ASYNC_UNSAFE"] = "1"

from portal.settings import *  # noqa: E402, F403

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
DATABASES["default"]["CONN_MAX_AGE"] = 0  # noqa: F405
# Only the tests of two-factor sign-in want it.
SECOND_FACTOR_ROLES = []
# The same goes for the second person at the gate.
SECOND_PERSON_AT_FIRST = False
# Most tests tell of past years, whose deadlines must count.
DUTIES_BEGIN_AT_INSTALLATION = False
# Tests also write without operations, and look at the context of pages.
CACHE_PUBLIC_PAGES = False
# Every test is the same visitor.
VISITOR_SECONDS = 0
