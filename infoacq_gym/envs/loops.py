"""The compiled loops around the round: one step of all lanes, and many rounds in a hold."""

from infoacq_gym._support.jit import kernel
from infoacq_gym.model.projection import project_rows
from infoacq_gym.model.tally import TallyArrays, count_round

from .dynamics import World, commit, is_valid, play_round, write_figures

REFUSED = -1


@kernel
def step(world: World) -> int:
    """Play the submitted actions in the live lanes. Returns how many of those ended.

    If any of these actions is not valid, it changes nothing and returns `REFUSED`.
    """
    lanes, actions, ended = world.lanes, world.actions.reshape(world.actions.size), 0
    if not is_valid(world, actions):
        for k in range(len(lanes)):  # the action of a lane that has ended does not matter
            if lanes[k].live and not is_valid(world, world.actions[k]):
                return REFUSED
    project_rows(actions, world.nature.utilities.shape[3])
    for k in range(len(lanes)):
        lanes[k].stepped = lanes[k].live
        if lanes[k].live:
            commit(world, k, world.actions[k])
            play_round(world, k, True)
            write_figures(world, k)
            ended += not lanes[k].live
    return ended


@kernel
def hold(world: World, counts: TallyArrays, n_rounds: int) -> None:
    """Play the last mechanisms for more rounds, which every lane must have left, and count them."""
    for k in range(len(world.lanes)):
        for done in range(1, n_rounds + 1):
            play_round(world, k, done == n_rounds)
            count_round(world.seen, counts, k)
        write_figures(world, k)
