"""What the reading of a counter has guessed, and what each guess does to the count."""

import collections
from collections.abc import Iterator

import numpy as np

from fadetree.logs import counters as kind
from fadetree.logs.modulus import Counter
from fadetree.support.arrays import Ints
from fadetree.support.words import counted


class Account:
    """Totals over all the links of a file.

    Attributes:
        rows: how many rows are of each kind of `counters`.
        gaps: the packets that the counter shows missing before the rows of each kind.
        tally: other counts, by name.
    """

    def __init__(self, counter: Counter, keeps_late: bool, tally: collections.Counter[str]) -> None:
        self._counter, self._keeps_late, self.tally = counter, keeps_late, tally
        self.rows, self.gaps = collections.Counter[int](), collections.Counter[int]()

    def add(self, numbers: Ints, kinds: Ints, gaps: Ints, timed: bool) -> None:
        """Take in the rows of one link."""
        self.rows.update(dict(enumerate(np.bincount(kinds).tolist())))
        self.gaps.update(dict(enumerate(map(int, np.bincount(kinds, gaps)))))
        counter = self._counter
        long_wraps = (kinds == kind.WRAPPED) & (gaps >= counter.common_step) & (not timed)
        to_start = long_wraps & (numbers - counter.base <= counter.common_step)
        self.tally["wraps to start"] += int(to_start.sum())
        self.tally["losses to start"] += int(gaps[to_start].sum())
        # Senders that take turns in blocks: a jump lands where an earlier one had left off.
        followed = numbers[
            (kinds == kind.NEXT) | (kinds == kind.WRAPPED) | (kinds >= kind.RESTARTED)
        ]
        jumps = np.flatnonzero(np.abs(np.diff(followed)) > 4 * counter.common_step)
        left, landed = followed[jumps], followed[jumps + 1]
        for back in (1, 2, 3):
            onward = landed[back:] - left[:-back]
            self.tally["resumed"] += int(np.sum((onward > 0) & (onward <= 2)))
        self.tally["jumps"] += len(jumps)

    def notes(self) -> Iterator[str]:
        """Each guess, what it does to the count, and the flag that settles it."""
        yield from self._notes_on_falls()
        rows, gaps, tally = self.rows, self.gaps, self.tally
        late = (
            "count as delivered"
            if self._keeps_late
            else ("count as lost, as they are to a loop. --accept late counts them as delivered")
        )
        notes = [
            (
                tally["reversed"],
                "The counter runs backward, so the order was taken as newest first.",
            ),
            (tally["zero"], f"Took a missing counter for 0 on {counted(tally['zero'], 'row')}."),
            (
                tally["blank"],
                f"Skipped {counted(tally['blank'], 'row')} with no counter, as no packets.",
            ),
            (tally["repeats"], f"Counter duplicates, skipped: {tally['repeats']:,}."),
            (tally["late"], f"Late packets, out of order: {tally['late']:,}. They {late}."),
            (rows[kind.EARLY], f"Packets ahead of their order, counted: {rows[kind.EARLY]:,}."),
            (
                rows[kind.REPAIRED],
                f"Corrupt numbers, each taken for the next packet: {rows[kind.REPAIRED]:,}.",
            ),
            (
                rows[kind.CORRUPT],
                f"Corrupt numbers, skipped: {rows[kind.CORRUPT]:,}. If they are another "
                "sender's, give --group.",
            ),
            (
                rows[kind.PAUSED],
                "Pauses, in which the counter stood still, each a new sequence: "
                f"{rows[kind.PAUSED]:,}.",
            ),
            (
                rows[kind.LAPPED],
                f"Outages longer than a lap of the counter, by the times: {rows[kind.LAPPED]:,}.",
            ),
            (tally["sparse"], "The sequence number never rises by 1. Does it count packets?"),
        ]
        yield from (note for count, note in notes if count)
        for own, what, remedy in [
            (kind.UNVOUCHED, "Last numbers that are far from the rest, skipped", "give --max-gap"),
            (kind.JUMPED, "Long jumps of the counter, each a new sequence", "raise --max-gap"),
            (
                kind.SKIPPED_AHEAD,
                "Jumps that took no time, each a new sequence",
                "leave out --time",
            ),
        ]:
            if rows[own]:
                stake = f" As outages they would add {counted(gaps[own], 'loss')}: {remedy}."
                yield f"{what}: {rows[own]:,}." + stake * bool(gaps[own])

    def _notes_on_falls(self) -> Iterator[str]:
        rows, gaps, counter = self.rows, self.gaps, self._counter
        added = counted(gaps[kind.WRAPPED], "loss")
        if rows[kind.WRAPPED] and not counter.is_stated:
            alone = " One fall cannot tell a wrap from a reboot." * (
                rows[kind.WRAPPED] == 1 and not counter.is_established
            )
            yield (
                f"Took {counted(rows[kind.WRAPPED], 'fall')} of the counter for wraps at "
                f"{counter.modulus}, and that guess adds {added}.{alone} --wrap N states the "
                "modulus, and --wrap none says that a fall is a reboot."
            )
        elif rows[kind.WRAPPED]:
            yield f"Counter wraps: {rows[kind.WRAPPED]:,}, across which it shows {added}."
        if self.tally["wraps to start"] and (counter.is_stated or counter.is_established):
            yield (
                f"{counted(self.tally['losses to start'], 'loss')} are from "
                f"{counted(self.tally['wraps to start'], 'fall')} to the counter's start, which a "
                "reboot would explain too. --time tells them apart."
            )
        if rows[kind.RESTARTED]:
            note = (
                f"Took {counted(rows[kind.RESTARTED], 'fall')} of the counter for restarts, each "
                "a new sequence."
            )
            if not counter.is_stated:
                stake = (
                    f"at {counter.modulus} they would add {counted(gaps[kind.RESTARTED], 'loss')}"
                )
                note += (
                    f" As wraps {stake if counter.modulus else 'they could hide losses'}. --wrap "
                    "or --time settles it."
                )
            yield note
        if rows[kind.REBOOTED]:
            stake = counted(gaps[kind.REBOOTED], "loss")
            other = f" If the counter wraps at another modulus, they hide {stake}: give --wrap."
            doubt = other * (not counter.is_stated and not counter.is_established)
            yield f"Reboots, by the times, each a new sequence: {rows[kind.REBOOTED]:,}.{doubt}"
