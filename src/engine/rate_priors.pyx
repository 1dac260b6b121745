"""Every prior of the engine.

docs/method.md writes the score out, and `./run bench priors` shows what each is worth. A price is
minus the log of prior odds, in nats. Those marked * were fitted on that benchmark.
"""

from libc.math cimport log

USUAL_FALSE_ALARMS, FEWEST_FALSE_ALARMS, MOST_FALSE_ALARMS = 0.05, 1e-9, 0.5
FEWEST_CYCLES = 1.98

PRIORS = Priors(
    # The shapes
    first_price=-0.8,  # * of a first one, for the default of 5% false alarms or less
    further_price=1.3,  # * of each later one
    trend_price=4.2,  # * of a slope throughout, which at less passes for most weak steps
    beside_trend=1,  # * more for a shape on a trend, which can bend to cancel it
    step_share=0.37,  # of the five kinds: the simplest is the likeliest,
    episode_share=0.34,  # then that with a second date,
    gradual_share=0.11,  # and then
    turn_share=0.11,  # the three
    peak_share=0.07,  # with a slope
    usual_z=5,  # Cauchy scale of a size over its error: about the least that can be found
    jump_width=2.5,  # of a jump's date, in blurs: a little over Pickands' harmonic mean of 2
    # by Laplace's method: of a slope's end, over the root of its length times its blur
    bend_width=4.7,
    swing_reach=8,  # * widths of a date's posterior, over which swings blur it too

    # The noise
    spell_correlation=0.35,  # * of neighbours in a record that has spells, as daily events have
    swings_alone=1e-8,  # * the chance of swings although neighbours are independent
    usual_wander=0.03,  # * in the log rate: that chance is up to a half for swings this small
    no_swing=0.1,  # given spells
    larger_swing=0.35,  # * each power of the swing, against the one a third as large
    short_memory=0.012,  # * of the record: a season in 20 years
    long_memory=0.05,  # * a year in 20; whatever lasts longer is a change
    long_swing=0.05,  # * the chance of that memory,
    year_swing=0.3,  # * and among many years, which are often good and bad ones
    widest_swing=0.5,  # * a deviation in the log of counts; outbreaks beyond it are no noise
    year_kurtosis=3,  # * the excess of good and bad years, as in tropical rain
    spell_chance=0.2,  # * of a brief shape in a record whose spells have an exponential tail

    # Further views of a record
    tail_alone=0.3,  # the share of changes that the events show and the values do not
    confirmation=1.35,  # the gain that events must give the values' shape: one-sided 5%
    spread_price=3,  # more for a change in spread, so that it adds few alarms to the level's

    # The baseline
    wave_price=6,  # noise pays it for one wave in 400
    harmonic_price=2,  # of another wave in a cycle that has one: Akaike's, for two columns
    spike_chance=0.02,  # of any in a record whose tails are exponential

    # The objective of steps alone
    step_price=3.3,  # * of each change, and
    brevity=1.2,  # * of each regime's ln(record / length): together 5% false alarms
)


cdef double first_price(double false_alarms) noexcept nogil:
    """Alarms fall a little faster than the odds against a shape rise.

    Noise seldom has a Bayes factor under a tenth, so odds that favour shapes soon bring an alarm in
    every record. bench/calibration.py checks both slopes.
    """
    cdef double strictness = USUAL_FALSE_ALARMS / false_alarms
    return (
        PRIORS.first_price + (0.85 * log(strictness) if strictness > 1 else 2.45 * (strictness - 1))
    )


def current():
    return PRIORS


def replace(**changed):
    """For benchmarks only: it holds for every fit of the process."""
    global PRIORS
    PRIORS = current() | changed
