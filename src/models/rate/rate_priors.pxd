cdef struct Priors:  # rate_priors.pyx explains each
    double change_price
    double further_price
    double trend_price
    double beside_trend
    double step_share
    double episode_share
    double gradual_share
    double turn_share
    double usual_z
    double spell_correlation
    double swings_alone
    double usual_wander
    double no_slow_swing
    double larger_swing
    double slow_memory
    double longer_memory
    double longer_swing
    double year_kurtosis
    double year_width
    double few_years
    double many_years
    double tail_alone
    double confirmation
    double wave_price
    double spike_chance
    double step_price
    double brevity


cdef Priors PRIORS
