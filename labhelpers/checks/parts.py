"""Find f and g among the expressions in a student's working, to tell which is wrong."""

from collections.abc import Mapping

import numpy as np

from labhelpers.arguments import Array
from labhelpers.checks.exhibits import pointer
from labhelpers.checks.relations import off_by
from labhelpers.checks.words import joined, say
from labhelpers.checks.working import is_formula

PROPOSAL = "proposal's density"
# What it means if a formula that should be f / g has these powers of f and of g.
POWERS = {
    (1, 0): f"is proportional to f alone: the {PROPOSAL} g is missing from it.",
    (1, 1): "is proportional to f times g, where you need f divided by g. Look at the "
    "signs and the brackets around g.",
    (-1, 1): "is proportional to g / f: the ratio is upside down.",
    (0, -1): "is proportional to 1 / g: f is missing from it.",
}


class Parts:
    """The `values` of a student's expressions, beside log f and log g at the same x.

    `name` is what the question calls f, and `whole` what it calls the student's f / g.
    """

    def __init__(
        self,
        values: Mapping[str, Array],
        log_f: Array,
        log_g: Array,
        whole: str,
        name: str = "target",
    ) -> None:
        self.values = values if len(log_f) > 3 else {}
        self.log_f, self.log_g, self.name, self.whole = log_f, log_g, name, whole
        self.is_flat = bool(self.values and np.ptp(log_g) < 1e-9)
        self.f, self.g = self.like(log_f), self.like(log_g)
        self.has_ratio = _is_exact(self.like(log_f - log_g))
        self.constants = {t: v[:1] for t, v in self.values.items() if np.ptp(v) == 0}

    def like(self, log_shape: Array) -> dict[str, float]:
        """Find each expression of this shape, or its log, and its log factor."""
        return {
            text: float(gap[0])
            for text, value in self.values.items()
            for gap in (np.log(abs(value)) - log_shape, value - log_shape)
            if _is_level(gap, log_shape) and np.ptp(value)
        }

    def quote(self, log_shape: Array) -> str:
        """Return the innermost formula that has this shape."""
        return next(filter(is_formula, self.like(log_shape)), "")

    def holds(self, log_number: float) -> bool:
        """Tell whether some expression is this number, or its log."""
        fixed = np.hstack([[], *self.constants.values()])
        return bool((np.abs(np.r_[np.log(fixed), fixed] - log_number) < 1e-4).any())

    def wrong(self, log_whole: Array, sized: bool = True) -> str:
        """Say which part is wrong in the student's f / g, which has these logs.

        If it is not `sized`, any multiple of f / g is right.
        """
        if not self.values:
            return ""
        gap = log_whole - self.log_f + self.log_g
        if np.ptp(gap) < 1e-4:
            return self.wrong_constant(gap[0]) if sized else ""
        for (i, j), words in POWERS.items():
            if _is_level(log_whole - i * self.log_f - j * self.log_g, log_whole):
                return f"{self.whole} {words}"
        # The part that is not right accounts for all of the gap.
        for is_right, other, name, due, own in (
            (self.g or self.is_flat, PROPOSAL, self.name, self.log_f, self.log_f + gap),
            (self.f, self.name, PROPOSAL, self.log_g, self.log_g - gap),
        ):
            if is_right and (text := self.quote(own)):
                fine = f"Your {other} is fine, but " * (is_right is not True)
                seen = f"{fine}`{text}` does not fit the {name}."
                return pointer(joined(seen, self._how(text, due, own, name)))
        return self.put_together() or off_by(gap, self.values, self.whole, shape=True)

    def put_together(self) -> str:
        """Say if f and g are both right, in a formula that is known to be wrong."""
        if not (_is_exact(self.f) and _is_exact(self.g)):
            return ""
        return pointer(
            f"Your {self.name} and your {PROPOSAL} are right, so the fault is in "
            "the line that puts them together."
        )

    def _it(self, text: str, log_shape: Array) -> str:
        """Refer to a quoted density. The student may have written its log."""
        is_log = _is_level(self.values[text] - log_shape, log_shape)
        return "Its exponential" if is_log else "It"

    def _how(self, text: str, due: Array, own: Array, name: str) -> str:
        it = self._it(text, own)
        slope = np.polyfit(due, own, 1)[0]
        if abs(slope - 1) < 0.02 or not _is_level(own - slope * due, own):
            return off_by(own - due, self.values, it, f"the {name}", shape=True)
        if abs(slope + 1) < 1e-4:
            return f"{it} is 1 over the {name}: its exponent has the wrong sign."
        how = off_by(np.log(slope), self.constants, "Its exponent", "the right one")
        return how or f"Its exponent is {say(slope)} times what it should be."

    def wrong_constant(self, log_gap: float) -> str:
        """Say what makes up the factor by which the student's f / g is too large."""
        for name, found, sign in (self.name, self.f, 1), (PROPOSAL, self.g, -1):
            others = self.g if sign > 0 else self.f
            for text in sorted(filter(is_formula, found), key=len, reverse=True):
                # A bound may have been raised a little, for safety.
                is_cause = abs(sign * found[text] - log_gap) < 0.011 < abs(found[text])
                if others and is_cause:
                    seen = f"`{text}` has the shape of the {name}, but not its size."
                    it = self._it(text, self.log_f if sign > 0 else self.log_g)
                    how = off_by(found[text], self.constants, it, f"the {name}")
                    otherwise = (
                        f"{it} is {say(np.exp(found[text]), 4)} times what it should "
                        "be, so look at its constants, and at any shift of x."
                    )
                    return pointer(f"{seen} {how or otherwise}")
        return off_by(log_gap, self.constants, self.whole)

    def somewhere(self, log_whole: Array) -> str:
        """Point to the formula that has the student's wrong shape."""
        text = self.quote(log_whole) if self.values else ""
        return pointer(
            text and f"The fault is in `{text}`, or in a value that it uses."
        )


def _is_exact(found: Mapping[str, float]) -> bool:
    return any(abs(log_factor) < 1e-6 for log_factor in found.values())


def _is_level(gap: Array, log_shape: Array) -> bool:
    return bool(np.ptp(gap) < 1e-4 * np.ptp(log_shape))
