/* Weibull regimes (a, b], one to a vector lane.

   Write the exposure as (b / beta)^alpha exp(s), where s(alpha) = ln(1 - (a / b)^alpha) less the
   gaps, and let z be its logarithm. In (alpha, z) the likelihood separates, so Newton's method
   does not have to follow the narrow, curved valley that it has in (alpha, beta).

   A lane's answer is fixed when it converges, so it never depends on the rest of the batch.
   Stages are separate loops because short loops overlap in the processor and long ones do not. */
#include <math.h>

#define EACH_LANE for (int i = 0; i < size; i++)

typedef struct {
    double log_stop[LANES], span[LANES];    /* ln b and ln(b / a) */
    double lag[LANES];                      /* the sum of ln(d / b) over events */
    double alpha[LANES], inverse[LANES];    /* the current iterate and its reciprocal */
    double s[LANES], s1[LANES], s2[LANES];  /* s and its derivatives */
    double done[LANES];
} WeibullLanes;

INLINE int open_lanes(WeibullBatch *batch, WeibullLanes *lanes) {
    int size = (batch->size + WIDTH - 1) & -WIDTH;
    for (int i = batch->size; i < size; i++) {
        batch->start[i] = batch->events[i] = batch->log_sum[i] = 0;
        batch->stop[i] = batch->observed[i] = 1;
    }
    EACH_LANE lanes->log_stop[i] = log_of(batch->stop[i]);
    EACH_LANE {
        double start = batch->start[i];
        double span = log1p_of((batch->stop[i] - start) / larger(start, 1));
        lanes->span[i] = start > 0 ? span : 1e7;
        lanes->lag[i] = batch->log_sum[i] - batch->events[i] * lanes->log_stop[i];
        lanes->done[i] = 0;
    }
    for (int i = batch->size; i < size; i++) lanes->done[i] = 1;
    return size;
}

INLINE void update_exposure(const WeibullBatch *batch, WeibullLanes *lanes, int size) {
    EACH_LANE {
        double span = lanes->span[i], share = -exp_minus(-lanes->alpha[i] * span, 1.0);
        lanes->s[i] = share;
        lanes->s1[i] = span * (1 - share);
        lanes->s2[i] = -span * span * (1 - share);
    }
    for (int i = 0; i < batch->size; i++) {
        if (batch->gaps[i].size == 0 || lanes->done[i]) continue;
        double sums[3];
        power_sums(&batch->gaps[i], lanes->alpha[i], lanes->log_stop[i], sums);
        lanes->s[i] = larger(lanes->s[i] + sums[0], 1e-30);
        lanes->s1[i] += sums[1];
        lanes->s2[i] += sums[2];
    }
    EACH_LANE {
        double both = 1 / (lanes->s[i] * lanes->alpha[i]), inverse = both * lanes->alpha[i];
        lanes->inverse[i] = both * lanes->s[i];
        lanes->s1[i] *= inverse;
        lanes->s2[i] = lanes->s2[i] * inverse - lanes->s1[i] * lanes->s1[i];
    }
    EACH_LANE lanes->s[i] = log_of(lanes->s[i]);
}

INLINE int all_done(const WeibullLanes *lanes, int size) {
    uint64_t all = to_bits(1.0);
    EACH_LANE all &= to_bits(lanes->done[i]);
    return all != 0;
}

/* Posterior modes. The cost is NaN where Newton's method did not settle. It handles the lower
   bound of beta, which long falling regimes reach, and leaves the other bounds to L-BFGS-B. */
INLINE void weibull_fits(WeibullBatch *batch, const Prior *priors) {
    const Prior on_alpha = priors[0], on_beta = priors[1];
    const double lowest = log_of(on_beta.lower), highest = log_of(on_beta.upper);
    const double usual = log_of((larger(on_beta.power, 0) + 0.1) / on_beta.rate);
    WeibullLanes lanes;
    double z[LANES], expected[LANES], settled_at[LANES], log_beta[LANES], pull[LANES];
    double step_a[LANES], step_z[LANES], step_v[LANES], minimum[LANES], margins[LANES];
    int size = open_lanes(batch, &lanes);

    /* Start where the regime's mean rate is met with ln beta near its usual value. */
    EACH_LANE z[i] = log_of(batch->events[i] + 0.12);
    EACH_LANE {
        double log_total = z[i] + log_of(batch->stop[i] / batch->observed[i]);
        double height = lanes.log_stop[i] - usual;
        lanes.alpha[i] = height < 2 ? 1 : clamp((log_total + 0.3) / larger(height, 2), 0.15, 1.2);
        batch->cost[i] = batch->alpha[i] = batch->log_beta[i] = NAN;
        settled_at[i] = 1;
    }
    for (int iteration = 0; iteration < 40 && !all_done(&lanes, size); iteration++) {
        update_exposure(batch, &lanes, size);
        if (iteration == 0) EACH_LANE {
            z[i] = larger(z[i], lanes.s[i] + lanes.alpha[i] * (lanes.log_stop[i] - usual - 1.5));
        }
        EACH_LANE expected[i] = exp_of(z[i]);
        EACH_LANE log_beta[i] = lanes.log_stop[i] - (z[i] - lanes.s[i]) * lanes.inverse[i];
        EACH_LANE pull[i] = on_beta.rate * exp_of(log_beta[i]);
        EACH_LANE { /* v is ln beta, f the cost but for ln alpha, and a suffix a partial derivative */
            double n = batch->events[i], alpha = lanes.alpha[i], v = log_beta[i];
            double r = lanes.inverse[i];
            double weight = n + on_alpha.power, force = pull[i] - on_beta.power;
            double f = expected[i] - n * (z[i] - lanes.s[i])
                       + alpha * (on_alpha.rate - lanes.lag[i]) + batch->log_sum[i]
                       - on_beta.power * v + pull[i];
            double v_a = (lanes.s1[i] + lanes.log_stop[i] - v) * r;
            double f_z = expected[i] - n - force * r;
            double f_a = n * lanes.s1[i] - weight * r - lanes.lag[i] + on_alpha.rate + force * v_a;
            double f_zz = expected[i] + pull[i] * r * r;
            /* Without the curvature of v the Hessian is positive definite. */
            double shared = n * lanes.s2[i] + pull[i] * v_a * v_a;
            double safe_az = -pull[i] * v_a * r, safe_aa = shared + larger(weight, n + 0.1) * r * r;
            double f_az = safe_az + force * r * r;
            double f_aa = shared + weight * r * r + force * (lanes.s2[i] - 2 * v_a) * r;
            double convexity = f_aa * f_zz - f_az * f_az;
            f_az = convexity > 0 ? f_az : safe_az;
            f_aa = convexity > 0 ? f_aa : safe_aa;
            double scale = 1 / (f_aa * f_zz - f_az * f_az);
            double d_a = (f_az * f_z - f_zz * f_a) * scale, d_z = (f_az * f_a - f_aa * f_z) * scale;

            /* If that step would cross the bound, take the best step that ends on it. */
            double room = lowest - v, crossing = room - (v_a * d_a - r * d_z), along = alpha * v_a;
            double bound_a = ((safe_az + along * f_zz) * alpha * room - f_a - along * f_z)
                             / (safe_aa + along * (2 * safe_az + along * f_zz));
            d_a = crossing > 0 ? bound_a : d_a;
            d_z = crossing > 0 ? along * bound_a - alpha * room : d_z;
            double bend = 0.5 * (f_aa * d_a * d_a + f_zz * d_z * d_z) + f_az * d_a * d_z;

            step_a[i] = d_a, step_z[i] = d_z, step_v[i] = v_a * d_a - r * d_z;
            minimum[i] = f + (f_a * d_a + f_z * d_z + bend);
            margins[i] = smaller(larger(convexity, crossing), 1e-6 - fabs(bend));
        }
        EACH_LANE { /* a lane settles when every margin is positive */
            double alpha = lanes.alpha[i] + step_a[i], v = log_beta[i] + step_v[i];
            double stride = fabs(step_a[i]) * lanes.inverse[i];
            double margin = smaller(smaller(margins[i], 2e-3 - stride), highest - v);
            margin = smaller(margin, smaller(alpha - on_alpha.lower, on_alpha.upper - alpha));
            margin = smaller(margin, 0.5 - lanes.done[i]);
            batch->cost[i] = pick(margin, minimum[i], batch->cost[i]);
            batch->alpha[i] = pick(margin, alpha, batch->alpha[i]);
            batch->log_beta[i] = pick(margin, v, batch->log_beta[i]);
            settled_at[i] = pick(margin, lanes.alpha[i], settled_at[i]);
            lanes.done[i] = pick(margin, 1, lanes.done[i]);

            /* The prior is a wall, exponential in ln beta: approach it in short steps. */
            double excess = larger(larger(2 * stride, 0.5 * fabs(step_z[i])), step_v[i] * (1 / 1.5));
            double damping = 1 / larger(excess, 1);
            alpha = lanes.alpha[i] + damping * step_a[i];
            lanes.alpha[i] = clamp(alpha, on_alpha.lower, on_alpha.upper);
            z[i] += damping * step_z[i];
        }
    }
    EACH_LANE batch->cost[i] -= (batch->events[i] + on_alpha.power) * log_of(settled_at[i]);
}

/* Lower bounds on the cost without its prior. With z at its best, ln(events), what remains is
   convex in alpha, so the tangent at any iterate proves a bound. */
INLINE void weibull_floors(WeibullBatch *batch, const Prior *priors) {
    const double lower = priors[0].lower, upper = priors[0].upper;
    WeibullLanes lanes;
    double constant[LANES];
    int size = open_lanes(batch, &lanes);
    EACH_LANE {
        double n = batch->events[i];
        constant[i] = batch->log_sum[i] + n - n * log_of(larger(n, 1));
        lanes.alpha[i] = 1;
        batch->cost[i] = -INFINITY;
    }
    for (int iteration = 0; iteration < 12 && !all_done(&lanes, size); iteration++) {
        update_exposure(batch, &lanes, size);
        EACH_LANE {
            double n = batch->events[i], alpha = lanes.alpha[i], r = lanes.inverse[i];
            double cost = constant[i] + n * (lanes.s[i] - log_of(alpha)) - alpha * lanes.lag[i];
            double slope = n * (lanes.s1[i] - r) - lanes.lag[i];
            double bend = larger(n * (lanes.s2[i] + r * r), 1e-12);
            double doubt = slope * (alpha - (slope > 0 ? lower : upper));
            double bound = larger(cost - doubt, batch->cost[i]);
            batch->cost[i] = lanes.done[i] > 0 ? batch->cost[i] : bound;
            lanes.done[i] = doubt < 0.05 ? 1 : lanes.done[i];
            lanes.alpha[i] = clamp(alpha - slope / bend, larger(0.1 * alpha, lower), upper);
        }
    }
}
