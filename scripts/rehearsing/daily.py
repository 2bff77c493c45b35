"""A year of mornings: files arrive, the schedule releases the day, and two clerks release the months."""

from collections import Counter, defaultdict
from datetime import datetime, time
from decimal import Decimal

import numpy as np
from django.utils import timezone

from clp.settlement.models import Run, Settings, SupplierDay
from clp.settlement.operations import access, runs, schedule
from clp.settlement.parameters import LOSS_SHARE as LOSS_SHARE_PCT
from clp.settlement.parameters import WEATHER_SHAPES
from clp.settlement.queries.timetable import awaiting_release
from portal.accounts.models import Organisation
from portal.calendar.calc import add_months
from portal.errors import InputError
from portal.parameters.operations import set_value
from portal.safeguards.operations import review_released
from portal.safeguards.queries import changes_under, supersession_of, verdict_on
from scripts.rehearsing import mistakes
from scripts.rehearsing.market import rehearse_market
from scripts.rehearsing.office import done
from scripts.rehearsing.score import MATERIAL_SHARE, Outcome
from scripts.rehearsing.world import DAY, LOSS_SHARE

MORNING = time(6, 30)
# From this month of the rehearsal on, losses are a set share, so that system load moves suppliers' figures.
LOSS_SHARE_FROM_MONTH = 1
MISTAKES_A_MONTH = 5
BACK_DATED_SWITCHES = 150


def figures_of(run):
    """kWh by day and supplier."""
    rows = SupplierDay.objects.filter(run_day__run=run).values_list("run_day__day", "supplier__code", "kwh")
    return {(day, supplier): float(np.sum(kwh)) for day, supplier, kwh in rows}


def largest_move(right_kwh, other_kwh):
    return max(abs(other_kwh.get(key, 0) / kwh - 1) for key, kwh in right_kwh.items())


def error_codes(run):
    return ", ".join(sorted({error.code for error in verdict_on(run).errors}))


class DailyWork:
    def __init__(self, world, office, score, *, plants):
        self.world = world
        self.office = office
        self.score = score
        self.plants = plants

    def run(self, months):
        world = self.world
        if not months:
            return
        self._save_settings(default_supplier=Organisation.objects.get(code="alpha"))
        set_value(
            self.office.reviewer,
            LOSS_SHARE_PCT,
            Decimal(round(100 * LOSS_SHARE)),
            world.cycle_start,
            "Synthetic.",
        )
        # On static shapes a mild January day is put above the system load, which is an error by design.
        set_value(self.office.reviewer, WEATHER_SHAPES, Decimal(1), world.cycle_start, "Synthetic.")
        self.office.send_weather(world.weather())
        for back in range(3, 0, -1):
            self._send_bills(add_months(world.year_start, -back))
        self._save_settings(scheduled_from=world.year_start)
        daily_mistakes = self._schedule_of_mistakes(months) if self.plants else {}

        for number in range(months):
            month = add_months(world.year_start, number)
            print(f"         {month:%B %Y}")
            if number == LOSS_SHARE_FROM_MONTH:
                self._save_settings(use_loss_share=True)
            self.office.send_right_batch("contracts", f"switches-{month:%Y-%m}", world.usual_switches(month))
            day = month
            while day < add_months(month, 1):
                self._morning(day, daily_mistakes.get(day))
                day += DAY
            self._month_end(number, month)
        self._compare_with_truth(months)
        # The events' answers are known only where no correction factor scales them.
        self._save_settings(use_loss_share=False)
        rehearse_market(world, self.office, self.score, add_months(world.year_start, months - 1))

    def _save_settings(self, **changes):
        settings = Settings.current()
        for name, value in changes.items():
            setattr(settings, name, value)
        access.save_settings(self.office.clerk, settings, changes)

    def _schedule_of_mistakes(self, months):
        """Each kind comes in turn, on a seeded day. A day's mistake is mended before the next morning."""
        kinds = [*mistakes.IN_READINGS, *mistakes.IN_SYSTEM_LOAD, *mistakes.IN_REGISTER]
        days = (add_months(self.world.year_start, months) - self.world.year_start).days
        count = max(len(kinds), MISTAKES_A_MONTH * months)
        offsets = np.sort(self.world.random.choice(days, count, replace=False))
        return {
            self.world.year_start + int(offset) * DAY: kinds[turn % len(kinds)]
            for turn, offset in enumerate(offsets)
        }

    def _send_bills(self, month):
        self.office.send_right_batch("bills", f"bills-{month:%Y-%m}", self.world.bills(month))

    def _calculate(self, day, whole_month):
        done(runs.start(self.office.clerk, day, whole_month))
        return Run.objects.latest("pk")

    def _release(self, run):
        self.office.release(run, self.score)

    def _scheduled_run(self, day):
        schedule.keep_timetable(timezone.make_aware(datetime.combine(day + DAY, MORNING)))
        self.office.wait_for_workers()
        return Run.objects.filter(first_day=day, last_day=day).latest("pk")

    def _morning(self, day, mistake):
        world, office = self.world, self.office
        readings = world.readings(world.metered, day, day + DAY)
        system_load = world.system_load(day, day + DAY)
        if mistake in mistakes.IN_READINGS:
            office.send_system_load(f"system-{day}", system_load)
            self._plant_in_readings(day, readings, mistake)
        elif mistake in mistakes.IN_SYSTEM_LOAD:
            office.send_right_readings(f"readings-{day}", readings)
            self._plant_in_system_load(day, system_load, mistake)
        else:
            office.send_right_readings(f"readings-{day}", readings)
            office.send_system_load(f"system-{day}", system_load)
            if mistake:
                self._plant_in_register(day, mistake)
            else:
                self._clean_run(day)
        self._release_waiting_months()

    def _clean_run(self, day):
        run = self._scheduled_run(day)
        if run.is_released:
            self.score.clean(str(run), [])
        else:
            self._release(run)

    def _plant_in_register(self, day, mistake):
        right = self.world.new_connection(day)
        self.office.send_register(mistakes.spoiled(right, mistake, self.world.random))
        wrong_run = self._scheduled_run(day)
        wrong_codes = error_codes(wrong_run)

        done(self.office.send_register(right))
        right_run = self._calculate(day, False)
        self._judge(f"{day}. {mistake.__doc__}", wrong_run, wrong_codes, right_run)
        self._release(right_run)

    def _judge(self, what, wrong_run, wrong_codes, right_run, would_move_share=0, stopped_by=""):
        """`wrong_codes` are the errors that the wrong run had. Without any, it went out or would have."""
        moved_share = largest_move(figures_of(right_run), figures_of(wrong_run))
        went_out_share = 0 if wrong_codes and not wrong_run.is_released else moved_share
        self.score.planted(
            Outcome(what, max(moved_share, would_move_share), went_out_share, wrong_codes or stopped_by)
        )

    def _plant_in_readings(self, day, right, mistake):
        world, office = self.world, self.office
        wrong = mistakes.spoiled(right, mistake, world.random)
        upload = office.send_readings(f"readings-{day}", wrong)
        wrong_run = self._scheduled_run(day)
        wrong_codes = error_codes(wrong_run)
        stopped_by = office.what_happened_to(upload)

        office.take_back_readings(upload)
        office.send_right_readings(f"readings-{day}", right)
        right_run = self._calculate(day, False)

        # Held readings move nothing, so what they would have done is worked out from the file.
        supplier_of = dict(zip(world.meters, world.suppliers_on(day), strict=True))
        extra_kwh = (wrong["kWh"] - right["kWh"]).groupby(right["meter"].map(supplier_of)).sum()
        true_kwh = world.supplier_kwh(day)
        would_move_share = max(abs(kwh) / true_kwh[supplier] for supplier, kwh in extra_kwh.items())
        self._judge(
            f"{day}. {mistake.__doc__}", wrong_run, wrong_codes, right_run, would_move_share, stopped_by
        )
        self._release(right_run)

    def _plant_in_system_load(self, day, right, mistake):
        office = self.office
        upload = office.send_system_load(f"system-{day}", mistakes.spoiled(right, mistake, self.world.random))
        wrong_run = self._scheduled_run(day)
        wrong_codes = error_codes(wrong_run)

        office.take_back_system_load(upload)
        office.send_system_load(f"system-{day}", right)
        right_run = self._calculate(day, False)
        self._judge(f"{day}. {mistake.__doc__}", wrong_run, wrong_codes, right_run)
        self._release(right_run)

    def _release_waiting_months(self):
        """The corrections that the schedule has started."""
        for run in awaiting_release().exclude(kind=Run.Kind.DAILY):
            self._release(self._calculate(run.first_day, True) if changes_under(run) else run)

    def _month_end(self, number, month):
        self.score.false_tasks += self.office.settle_findings()
        if self.plants:
            self._plant_in_bills(month, mistakes.IN_BILLS[number % len(mistakes.IN_BILLS)])
        else:
            self._send_bills(month)
        run = self._calculate(month, True)
        if self.plants and number % 6 == 0:
            self._switch_under_a_waiting_run(run)
        elif self.plants and number % 6 == 1:
            self._switch_under_a_released_run(run)
        else:
            self._release(run)

    def _plant_in_bills(self, month, mistake):
        wrong = mistakes.spoiled(self.world.bills(month), mistake, self.world.random)
        batch = self.office.send_batch("bills", f"bills-{month:%Y-%m}", wrong)
        wrong_run = self._calculate(month, True)
        wrong_codes = error_codes(wrong_run)

        self.office.take_back_batch(batch)
        self._send_bills(month)
        self._judge(f"{month:%Y-%m}. {mistake.__doc__}", wrong_run, wrong_codes, self._calculate(month, True))

    def _send_late_switches(self, month):
        world = self.world
        suppliers = world.suppliers_on(month)
        with_alpha = [customer for customer in world.profiled if suppliers[customer] == "alpha"]
        movers = world.random.choice(with_alpha, BACK_DATED_SWITCHES, replace=False)
        table = world.switch(movers, "gamma", [month] * len(movers))
        self.office.send_right_batch("contracts", f"late-switches-{month:%Y-%m}", table)

    def _switch_under_a_waiting_run(self, run):
        self._send_late_switches(run.first_day)
        office = self.office
        try:
            office.by_two(
                office.clerk, office.second_clerk, lambda user: runs.release(user, run, "Any reason.")
            )
            stopped_by = ""
        except InputError:
            stopped_by = "stale"
        right_run = self._calculate(run.first_day, True)
        self._judge(
            f"{run.first_day:%Y-%m}. Switches back-dated under a waiting run", run, stopped_by, right_run
        )
        self._release(right_run)

    def _switch_under_a_released_run(self, run):
        self._release(run)
        self._send_late_switches(run.first_day)
        review_released()
        task = supersession_of(run)
        is_noticed = bool(task and task.is_open)
        correction = self._calculate(run.first_day, True)
        moved_share = largest_move(figures_of(correction), figures_of(run))
        what = f"{run.first_day:%Y-%m}. Switches back-dated under a released month"
        self.score.planted(
            Outcome(what, moved_share, 0 if is_noticed else moved_share, "a task" * is_noticed)
        )
        self._release(correction)
        self.score.check("The correction ends its task", is_noticed and not supersession_of(run).is_open)

    def _compare_with_truth(self, months):
        """Each supplier's months as last released, against what its customers really took."""
        largest_share = 0
        for number in range(months):
            month = add_months(self.world.year_start, number)
            run = (
                Run.objects.filter(first_day=month, release__isnull=False)
                .exclude(kind=Run.Kind.DAILY)
                .latest("pk")
            )
            released_kwh = defaultdict(float)
            true_kwh = Counter()
            for (day, supplier), kwh in figures_of(run).items():
                released_kwh[supplier] += kwh
                true_kwh[supplier] += self.world.supplier_kwh(day)[supplier]
            largest_share = max(largest_share, largest_move(true_kwh, released_kwh))
        what = f"Each supplier's released month is within {largest_share:.1%} of the truth"
        self.score.check(what, largest_share < MATERIAL_SHARE)
