import copy
import pickle

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from brute import Profiles

from infoacq_gym import InputError, audit, families, load_game, solve
from infoacq_gym.agents import agent_names, make_agent
from infoacq_gym.agents.registry import feedbacks_of
from infoacq_gym.benchmarks import bench, record
from infoacq_gym.envs import InfoAcqEnv
from infoacq_gym.pettingzoo import SendersEnv

PHASES = [
    families.jury(accuracy=p, prior_guilty=q) for p, q in [(0.7, 0.5), (0.9, 0.2), (0.6, 0.6)]
]
GAME = families.shifting(PHASES, starts=[0, 0.1, 0.5], name="moving")
ROLES = load_game("hawks-and-doves")
PAIRS = [(name, kind) for name in agent_names() for kind in feedbacks_of(name)]
MAJORITY = np.eye(2)[[0, 0, 1, 1]]


def phase_at(done, horizon):
    return (done >= 0.1 * horizon) + (done >= 0.5 * horizon)


def test_the_scores_are_those_of_the_current_phase_by_the_definitions():
    env, rng, maps = (
        InfoAcqEnv(GAME, horizon=40),
        np.random.default_rng(0),
        "ex_interim",
    )
    brutes = list(map(Profiles, PHASES))
    best = [brute.optimum(maps) for brute in brutes]
    for _ in range(2):
        env.reset()
        for done in range(40):
            mechanism = MAJORITY if done > 2 and done < 30 else rng.dirichlet([1, 1], 4)
            info, phase = env.step(mechanism)[4], phase_at(done, 40)
            value, violation = (
                brutes[phase].value(mechanism),
                brutes[phase].violation(mechanism, maps),
            )
            assert info["regret"] == pytest.approx(best[phase] - value, abs=1e-9)
            assert info["violation"] == pytest.approx(violation, abs=1e-9)


@pytest.mark.parametrize("feedback", ["full", "bandit"])
@pytest.mark.parametrize("senders", ["truthful", "best_response", "colluding", "equilibrium"])
@pytest.mark.parametrize("phases", [PHASES, [ROLES, ROLES.replace(prior=[0.2, 0.8]), ROLES]])
def test_each_round_is_the_round_of_its_phases_own_game(feedback, senders, phases):
    if senders in ("colluding", "equilibrium") and phases is not PHASES:
        with pytest.raises(InputError, match="a utility that all"):
            InfoAcqEnv(families.shifting(phases), senders=senders)
        return
    settings = {"horizon": 50, "feedback": feedback, "senders": senders}
    games = families.shifting(phases, [0, 0.1, 0.5]), *phases
    envs = [InfoAcqEnv(game, **settings) for game in games]
    action = np.random.default_rng(1).random(envs[0].action_space.shape)
    for env in envs:
        env.reset(seed=2)
    for done in range(50):
        if done in (4, 5, 30):
            envs[0] = pickle.loads(pickle.dumps(envs[0]))
        (seen, reward, *_, info), *others = (env.step(action) for env in envs)
        own, paid, *_, scores = others[phase_at(done, 50)]
        assert (str(seen), reward) == (str(own), paid)
        assert all(info[key] == scores[key] for key in info if "cumulative" not in key)


def test_learning_senders_are_scored_on_the_new_phase():
    """Under a rule that ignores all reports, no lie changes the receiver's value."""
    env = InfoAcqEnv(GAME, horizon=40, senders="learning")
    env.reset(seed=0)
    for _ in range(40):
        info = env.step(np.eye(2)[[0] * 4])[4]
        assert info["strategic_regret"] == pytest.approx(info["regret"], abs=1e-12)


@pytest.mark.parametrize("game", [GAME, lambda rng: [GAME, PHASES[1]][rng.integers(2)]])
def test_the_vector_environment_follows_each_lane(game):
    modes = "vector_entry_point", "sync"
    envs = [gym.make_vec("InfoAcqFull-v0", 3, mode, game=game, horizon=10) for mode in modes]
    for env in envs:
        env.reset(seed=0)
    for done in range(40):
        for env in envs if done == 7 else ():
            env.reset(options={"reset_mask": np.array([False, True, False])})
        ours, theirs = (env.step(np.array([MAJORITY] * 3)) for env in envs)
        assert np.array_equal(ours[4]["regret"], theirs[4]["regret"])
        assert np.array_equal(ours[0]["theta"], theirs[0]["theta"])


@pytest.mark.parametrize(("name", "feedback"), PAIRS)
def test_bench_gives_the_rows_of_the_loop(name, feedback):
    rows = bench(GAME, name, feedback=feedback, horizon=230, seeds=2)
    env = InfoAcqEnv(GAME, horizon=230, feedback=feedback)
    env.reset(seed=1)
    agent = make_agent(name, env.problem, 1, **{"game": env.game} if name == "oracle" else {})
    for _ in range(230):
        seen, *_, info = env.step(agent.act())
        agent.observe(seen)
    for figure in ("cumulative_regret", "cumulative_violation"):
        assert rows[figure].iloc[-1] == pytest.approx(info[figure], abs=1e-8)
    assert (rows.loss.iloc[-1] < 1e-8) == (name == "oracle")


def test_the_last_phase_goes_on_after_a_recorded_run(tmp_path):
    env = gym.make("InfoAcqFull-v0", game=GAME, horizon=1000)
    env = record(env, out=tmp_path, agent="fixed", seed=0, online=True, horizon=20)
    env.reset()
    regrets = [env.step(np.zeros(env.action_space.shape))[4]["regret"] for _ in range(30)]
    assert regrets[0] != regrets[19] == regrets[29]


def test_the_oracle_follows_the_phases_of_every_episode():
    env = gym.make("InfoAcqFull-v0", game=GAME.replace(starts=[0, "1/3", 0.5]), horizon=45)
    oracle = make_agent("oracle", env.unwrapped.problem, game=env.unwrapped.game)
    for _ in range(2):
        env.reset()
        for _ in range(45):
            seen, *_, info = env.step(oracle.act())
            oracle.observe(seen)
        assert info["cumulative_positive_regret"] + info["cumulative_cost"] < 1e-8


@pytest.mark.parametrize("other", [{"reveal_rate": 0.5}, {"senders": "best_response"}])
@pytest.mark.filterwarnings("ignore:.*stops unfinished", "error:.*could be resumed")
def test_a_run_that_resumes_under_another_setting_is_not_ranked(other, tmp_path):
    def played(n_rounds, out=tmp_path, **settings):
        env = gym.make("InfoAcqFull-v0", horizon=10, **settings)
        env = record(env, out=out, agent="a", seed=0, online=True, resume=True)
        env.reset()
        for _ in range(n_rounds):
            env.step(np.zeros((4, 2)))
        env.save_progress()
        return env

    beside = played(9, tmp_path / "parallel", **other)
    played(10, tmp_path / "parallel")  # a job that is going on is no earlier try
    beside.close()
    played(9, **other).close()
    with pytest.warns(UserWarning, match=f"could be resumed was .* with {next(iter(other))}="):
        played(10)
    assert set(pd.read_csv(tmp_path / "results.csv").training) == {"unknown"}


@pytest.mark.parametrize("layout", ["one", "native", "sync", "workers", "resumed"])
def test_a_recorded_run_shifts_at_shares_of_the_run_and_not_of_its_episodes(layout, tmp_path):
    def recorded(lanes=0, mode="vector_entry_point", **options):
        make = gym.make_vec if lanes else gym.make
        env = make("InfoAcqFull-v0", *(lanes, mode) * bool(lanes), game=GAME, horizon=7)
        env = record(
            env,
            out=tmp_path,
            agent="fixed",
            online=True,
            seed=0,
            horizon=100,
            pretrained=False,
            **options,
        )
        env.reset()
        return env

    def play(envs, n_steps):
        for env in envs * n_steps:
            ended = env.step(np.zeros(env.action_space.shape))[2]
            if ended is True:
                env.reset()

    if layout == "resumed":
        play([first := recorded()], 30)
        with pytest.warns(UserWarning, match="unfinished"):
            first.close()
        play([recorded(resume=True)], 70)
    elif layout == "workers":
        play([recorded(worker=worker, workers=3) for worker in range(3)], 34)
    else:
        lanes = {"one": (), "native": (3,), "sync": (3, "sync")}[layout]
        play([recorded(*lanes)], 100)
    expected = bench(GAME, "uniform", horizon=100, seeds=1).cumulative_regret
    assert np.allclose(pd.read_csv(tmp_path / "results.csv").cumulative_regret, expected)


def test_pettingzoos_receiver_follows_the_phases():
    zoo = SendersEnv(GAME, horizon=20)
    seen, _ = zoo.reset(seed=0)
    for done in range(20):
        best = solve(PHASES[phase_at(done, 20)]).mechanism
        assert np.allclose(seen["sender_0"]["mechanism"], best.ravel())
        seen, *_, infos = zoo.step({name: seen[name]["signal"] for name in seen})
        assert infos["sender_0"]["regret"] == pytest.approx(0, abs=1e-9)


def test_it_is_saved_copied_and_changed_whole(tmp_path):
    GAME.save(tmp_path / "game.json")
    copies = load_game(tmp_path / "game.json"), pickle.loads(pickle.dumps(GAME)), copy.copy(GAME)
    assert all(one == GAME and hash(one) == hash(GAME) for one in copies)
    assert GAME.phases == tuple(PHASES) and GAME.replace(starts=[0, 0.2, 0.5]) != GAME
    assert all(p.actions == ("a", "b") for p in GAME.replace(actions=["a", "b"]).phases)
    assert families.shifting(PHASES[:2]).starts == (0, 0.5)
    assert set(bench(GAME.to_dict(), "uniform", horizon=5, seeds=1).game) == {"moving"}


def test_whatever_needs_one_law_asks_for_a_phase(infoacq):
    for work in (solve, lambda game: audit(game, "plurality"), lambda game: game.prior):
        with pytest.raises(InputError, match=r"game.phases\[0\]"):
            work(GAME)
    GAME.save("game.json")
    assert "--phase" in infoacq("solve", "game.json")[2]
    assert f"{solve(PHASES[1]).value:.6f}" in infoacq("solve", "game.json", "--phase", 1)[1]
    assert infoacq("audit", "game.json", "plurality", "--phase", 2)[0] == 0
    assert infoacq("solve", "game.json", "--phase", 3)[0] == 2


@pytest.mark.parametrize(
    ("games", "starts", "cause"),
    [
        (["jury-3", "jury-5"], None, "numbers of senders"),
        ([PHASES[0], families.jury(sender_threshold=0.3)], None, "sender_utility"),
        ([GAME, PHASES[0]], None, "shifts itself"),
        ([], None, "list of games"),
        ("jury-3", None, "list of games"),
        (PHASES, [0, 0.5], "each of the 3 phases"),
        (PHASES, [0.1, 0.2, 0.3], "rising from 0"),
        (PHASES, [0, 0.5, 0.5], "rising from 0"),
        (PHASES, [0, 0.5, 1], "rising from 0"),
        (PHASES, [0, 100, 200], "from 0 to 1"),
    ],
)
def test_phases_that_do_not_belong_together_are_refused(games, starts, cause):
    with pytest.raises(InputError, match=cause):
        families.shifting(games, starts)
