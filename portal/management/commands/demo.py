import traceback

from django.conf import settings

from portal import demonstration
from portal.commands import SiteCommand
from portal.embedded.site import Site


class Command(SiteCommand):
    help = "Run the site with a synthetic Kosovo, and print a sign-in for each role."

    def prepare(self) -> None:
        self.sign_ins = demonstration.open_accounts()

    def started(self, site: Site) -> None:
        settings.SITE_URL = site.environment["NGARKESA_URL"]
        demonstration.load(background=False, report=self.say)
        self.say()
        self.say(f"Ngarkesa is running at {site.url} (Ctrl-C stops it). All its data is synthetic.")
        self.say()
        for user, password in self.sign_ins:
            self.say(f"  {user.get_role_display():<16}{user.email:<28}{password}")
        self.say()
        try:
            demonstration.load(background=True, report=self.say)
        except Exception:
            self.stderr.write(f"Some demo data is missing:\n{traceback.format_exc()}")
        else:
            self.say("All demo data is loaded.")
