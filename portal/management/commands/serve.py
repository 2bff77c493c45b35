from portal.accounts.operations import setup_path
from portal.accounts.queries import has_administrator
from portal.commands import SiteCommand
from portal.embedded.site import Site


class Command(SiteCommand):
    help = "Run the site: web server, workers and scheduler."

    def started(self, site: Site) -> None:
        self.say(f"Ngarkesa is running at {site.url} (Ctrl-C stops it)")
        if not has_administrator():
            link = site.environment["NGARKESA_URL"].rstrip("/") + setup_path()
            self.say(f"Make the first administrator at {link}")
            self.say("or run `ngarkesa createsuperuser`.")
