"""The source of candidates that `check_rejection` hands to a sampler."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from labhelpers.arguments import Array
from labhelpers.checks.running import as_numbers
from labhelpers.checks.tape import Tape
from labhelpers.checks.watchdog import Late, Stop
from labhelpers.checks.words import joined
from labhelpers.target.proposal import Proposal

MOST_CANDIDATES = 30_000_000  # in one call; they are kept in memory


class Candidates:
    """The `propose` that a sampler is given. It remembers what it hands out."""

    def __init__(self, proposal: Proposal, has_ended: bool = False) -> None:
        self._proposal = proposal
        self._has_ended = has_ended  # whether the sampler has returned before
        self._batches: list[Array] = []  # without signs
        self.count = 0

    def __call__(self, n: int, rng: np.random.Generator) -> Array:
        self.count += n
        if self.count > MOST_CANDIDATES:
            seen = f"One call asked for over {MOST_CANDIDATES:,} candidates."
            if self._has_ended or len(self._batches) < 100:
                raise Stop(
                    f"{seen} That is far more than it needs. Ask for about `size` at a "
                    "time, and keep every one that is accepted."
                )
            raise Late(f"{seen} Its loop may never end.")
        feeds = rng.feeds.values() if isinstance(rng, Tape) else []
        x = self._proposal.sample(min([n, *(f.most for f in feeds if f.most)]), rng)
        self._batches.append(np.abs(x))
        return x

    @property
    def sizes(self) -> list[int]:
        """The number of candidates in each batch."""
        return [len(batch) for batch in self._batches]

    def places_of(self, x: Array) -> NDArray[np.intp] | None:
        """Find each draw among the candidates, but for its sign and last digits.

        Return their positions, counted from 1, or None if a draw is no candidate.
        """
        known, sizes = np.concatenate([*self._batches, [np.inf]]), np.abs(x)
        order = np.argsort(known)
        nearest = order[np.searchsorted(known[order], sizes * (1 - 1e-12))]
        return nearest + 1 if (known[nearest] <= sizes * (1 + 1e-12)).all() else None

    def check_count(self, count: Any, places: NDArray[np.intp]) -> None:
        """Check the number of candidates that the draws at these places took."""
        given = as_numbers(count, "one number for the candidates")
        if given.size != 1:
            raise AssertionError(
                f"Expected one number for the candidates, but got {given.size:,}."
            )
        claim, right = given.item(), int(places.max())
        ends = np.cumsum(self.sizes)
        batches = np.searchsorted(ends, places)
        # The candidates that follow the last acceptance in each batch but the final one
        last_places = dict(sorted(zip(batches, places, strict=True)))
        ends_lost = sum(ends[i] - at for i, at in last_places.items() if at < right)
        # A sampler that starts a new batch after every draw has never tried those.
        one_each = len(last_places) == len(places)
        if claim == right or (one_each and claim == right - ends_lost):
            return
        slips = {
            "You count candidates after the last accepted one.": self.count,
            "You leave out the rejected candidates.": len(places),
            "You leave out the accepted candidates.": right - len(places),
            "You count only the last batch.": (
                None if one_each else right - np.r_[0, ends][batches.max()]
            ),
            "Your count starts again after each draw.": (
                right - np.sort(np.r_[0, places])[-2] if one_each else None
            ),
            "You count the calls of `propose`.": len(self._batches),
            "You leave out the end of each earlier batch.": right - ends_lost,
            "You count one too few, as positions in an array start at 0.": right - 1,
            "You count one too many.": right + 1,
        }
        fits = " Or else: ".join(words for words in slips if slips[words] == claim)
        seen = (
            f"For {len(places):,} draws you counted {claim:,.10g} candidates, but the "
            f"last draw was candidate number {right:,} from `propose`."
        )
        raise AssertionError(joined(seen, fits))
