"""Every prior of the rate model.

docs/method.md writes the score out, and `./run bench priors` shows what each is worth. A price is
minus the log of prior odds, in nats. Those marked * were fitted on that benchmark.
"""

PRIORS = Priors(
    # The shapes
    change_price=0,  # * of a first one: even odds give the default of 5% false alarms or less
    further_price=0.4,  # * of each later one
    trend_price=3.5,  # * of a slope throughout, which at less passes for most weak steps
    beside_trend=1,  # * more for a shape on a trend, which can bend to cancel it
    step_share=0.4,  # of the four kinds: the simplest is the likeliest,
    episode_share=0.3,  # then that with a second date,
    gradual_share=0.15,  # and then those
    turn_share=0.15,  # with a slope
    usual_z=5,  # Cauchy scale of a size over its error: about the least that can be found

    # The noise
    spell_correlation=0.35,  # * of neighbours in a record that has spells, as daily events have
    swings_alone=1e-4,  # * the chance of swings although neighbours are independent
    usual_wander=0.03,  # * in the log rate: that chance is up to a half for swings this small
    no_slow_swing=0.3,  # given spells
    larger_swing=0.35,  # * each power of the slow swing, against the one a third as large
    slow_memory=0.015,  # * of the record: a season in 20 years
    longer_memory=0.05,  # * a year in 20; whatever lasts longer is a change
    longer_swing=0.05,  # * the chance of that memory
    year_kurtosis=4,  # * the excess of good and bad years, as in tropical rain
    year_width=0.6,  # * in log length: a wild year lasts from about 7 to 22 months
    few_years=3,  # in which one year cannot be set against others,
    many_years=20,  # and in which a record's swings are those of whole years

    # Values beside events
    tail_alone=0.3,  # the share of changes that the events show and the values do not
    confirmation=1.35,  # the gain that events must give the values' shape: one-sided 5%

    # The baseline
    wave_price=6,  # noise pays it for one wave in 400
    spike_chance=0.02,  # of any in a record whose tails are exponential

    # The objective of steps alone, which proposes for the contest and which searches minimise
    step_price=3.3,  # * of each change, and
    brevity=1.2,  # * of each regime's ln(record / length): together 5% false alarms
)


def current():
    return PRIORS


def replace(**changed):
    """For benchmarks only: it holds for every fit of the process."""
    global PRIORS
    PRIORS = current() | changed
