"""Where a try begins: at the first round, or where an earlier try has stopped."""

from infoacq_gym._support.checks import InputError
from infoacq_gym.benchmarks.results.conditions import Conditions, differences, fixed_part

from .entry import Entry
from .progress import Progress
from .statement import Statement


def first_progress(
    entry: Entry, resume: int | bool, conditions: Conditions, n_envs: int, statement: Statement
) -> Progress:
    """`resume` is as in `record`, where 0 says that the trainer starts from nothing."""
    earlier, stops = entry.saved() if resume else None, entry.place.stops()
    if earlier and earlier.rounds:
        if other := _what_differs(earlier, entry, conditions, n_envs):
            entry.release()
            raise InputError(
                f"The run to resume was played with {other}. Build the same environment with the "
                "same horizon, or leave resume out to start anew."
            )
        free = [
            {key: one[key] for key in ("violation_penalty", "wrappers")}
            for one in (earlier.conditions, conditions)
        ]
        if free[0] != free[1]:
            was, now = differences(free)
            statement.warn(
                f"The run began with {was}, and goes on with {now}. The results show only the "
                "first. If this is no schedule, start a run of another name."
            )
        for fact in earlier.doubts:
            statement.inherit(fact)
        _check_for_a_gap(entry, earlier, resume, statement)
        return earlier
    entry.start_anew()
    if resume and (entry.earlier_rounds or resume is not True):
        statement.doubt(
            f"{entry.place.folder.name} holds no progress to resume from",
            "The run starts at its first round. Give the same out, agent and seed as before, or "
            "start the trainer anew with pretrained=False.",
        )
    elif resume and entry.stopped_elsewhere:
        statement.doubt(
            f"The try that could be resumed was played {entry.stopped_elsewhere[0].where}",
            "This run starts at its first round. Build the same environment to go on with that "
            "one, or give pretrained=False if this trainer starts from nothing.",
        )
    elif entry.earlier_rounds and resume is False:
        statement.doubt(
            "An earlier try at this run stopped unfinished",
            "Give resume=True if the trainer goes on from a checkpoint, and pretrained=False if it "
            "starts from nothing.",
        )
    return Progress(stops, entry.scoring)


def _what_differs(earlier: Progress, entry: Entry, conditions: Conditions, n_envs: int) -> str:
    """Empty if this try can go on from the earlier one."""
    both = [fixed_part(one) for one in (earlier.conditions, conditions)]
    if both[0] != both[1]:
        return ", not ".join(differences(both))
    if earlier.stops != entry.place.stops():
        return "another horizon"
    if earlier.scoring != entry.scoring:
        return "another game or other deviations"
    return "other lanes" if len(earlier.arrays) != n_envs else ""


def _check_for_a_gap(
    entry: Entry, earlier: Progress, resume: int | bool, statement: Statement
) -> None:
    """Doubt a resumed trainer that may have learned from rounds that the folder does not have."""
    if resume is True and not (earlier.is_whole or earlier.saved_by_hand):
        statement.doubt(
            "The earlier try was killed, and its checkpoint may know rounds that were not saved",
            "Give as resume= the number of rounds that the checkpoint has played.",
        )
    elif resume is not True and entry.place.share_of(resume) > earlier.rounds:
        statement.doubt(
            "The checkpoint has played more rounds than the earlier try had saved",
            "Call save_progress() with each checkpoint. And leave out of resume= the steps that "
            "only reset a lane, which are no rounds.",
        )
