"""The score of any model on a record's cells, for tests to hold against their own."""

from cpgen._native.engine cimport Engine, given_shape, told_shapes
from cpgen._native.fits cimport to_array
from cpgen._native.panels cimport Search, lay_panels, search_panels
from cpgen._native.rounds cimport close_search, open_search
from cpgen._native.score cimport Model, Scorer, empty_model, put_shape, score_model
from cpgen._native.shapes cimport Shape, has_trend, new_ramp
from cpgen._native.trials cimport is_allowed


cdef class Panel:
    """Of an engine that has searched a record whose changes are few. It searches once more."""

    cdef Engine engine
    cdef Search* search

    def __init__(self, Engine engine, seed=0):
        self.engine, self.search = engine, open_search(seed, &engine.control)
        engine.listener.check(engine.control.status)
        self.search.view = engine.analysis.view
        lay_panels(self.search, NULL)
        self.search.view.shapes.size = 0
        search_panels(self.search, True)

    def __dealloc__(self):
        close_search(self.search)

    @property
    def best(self):
        """Whether it has a trend, and its shapes."""
        cdef int n_steps = self.engine.analysis.record.n_steps
        return (
            has_trend(self.search.view.shapes.items, self.search.view.shapes.size, n_steps),
            told_shapes(&self.search.view.shapes, n_steps),
        )

    @property
    def cells(self):
        cdef Scorer* scorer = &self.search.climber.scorer
        cdef int size = scorer.cells.size
        return {
            "edges": to_array(scorer.cells.edges, 4 * (size + 1), "i4"),
            "responses": to_array(scorer.cells.responses, 8 * size, float),
            "weights": to_array(scorer.cells.weights, 8 * size, float),
            "fixed": [to_array(scorer.columns[k], 8 * size, float) for k in range(scorer.n_fixed)],
            "length": scorer.cells.length,
            "weight": scorer.cells.weight,
            "year": scorer.pricing.year,
            "freedom": scorer.freedom,
            "spells": self.search.spells.chance,
            "known": scorer.noises.known,
            "noise": <int>self.search.view.source.noise,
        }

    def score(self, bint sloped, shapes):
        """None if the search may not try such a model."""
        cdef Scorer* scorer = &self.search.climber.scorer
        cdef Model* model = &self.search.climber.rival
        cdef Shape own
        empty_model(model)
        if sloped:
            put_shape(model, new_ramp(0, scorer.pricing.n_steps))
        for shape in shapes:
            own = given_shape(shape)
            if not is_allowed(scorer, &own, model.shapes, model.size):
                return None
            put_shape(model, own)
        return score_model(scorer, model)
