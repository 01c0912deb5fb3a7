"""One simulation for each design that can mislead.

Each takes a generator, the size of the effect (0 or 1), and whether to use the remedy. It returns
the p-values of the cells in question, and the warnings.
"""

import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from simulate import N_TIMES, balanced, blocks, distances, drift, epochs, noise, plant, slow

import chronodec

PERMUTATIONS = 99
N_PARTICIPANTS = 16


@dataclass(frozen=True)
class Design:
    name: str
    simulate: Callable
    # How to get the valid test. Empty if there is none.
    remedy: str = "default"
    # What is compared with it, and words of the warning that this must give.
    without: str = ""
    warning: str = ""
    has_power: bool = True
    # Whether a data set gives one answer, and not one for each cell.
    is_familywise: bool = False


def decode(rng, data, y, **options):
    options = {"permutations": PERMUTATIONS, "seed": rng.integers(1 << 30), **options}
    return chronodec.decode(data, y, device="cpu", **options)


def rsa(rng, data, y, **options):
    options = {"permutations": PERMUTATIONS, "seed": rng.integers(1 << 30), **options}
    return chronodec.rsa(data, y, **options)


def group(participant, **options):
    results = [participant() for _ in range(N_PARTICIPANTS)]
    return chronodec.group(results, permutations=199, bootstrap=0, **options)


def found(result):
    return result.p_uncorrected, result.warnings


def randomised(rng, effect, mended):
    y, trials = balanced(rng, 160), np.arange(160)
    data = plant(noise(rng, 160) + drift(rng, 4, 40), y, effect)
    columns = {"run": trials // 40, "rt": rng.random(160), "side": balanced(rng, 160)}
    source = epochs(data, **columns).shift_time(-0.1 * (1 - effect))
    return found(decode(rng, source, y))


def late_effect(rng, first=0.0):
    """Ten times with an effect of size `first`, then ten with a strong one on another channel."""
    y, data = balanced(rng, 100), slow(rng.normal(size=(100, 12, 20)), 0.5, axis=2)
    plant(data[..., :10], y, first, channel=1)
    plant(data[..., 10:], y, 2.0)
    return data, y


def in_matrix(result, effect, kind):
    """The cells that were trained early and tested late, or with an effect the late ones."""
    p = result.arrays[kind]
    if kind == "p_uncorrected":
        return (p[10:, 10:] if effect else p[:10, 10:]), result.warnings
    # A cluster's edge is approximate, so the two times before the effect do not count.
    return (p[10:, 10:] if effect else p[:8]).min(keepdims=True), result.warnings


def generalization(rng, effect, mended, kind="p_uncorrected"):
    claim = None if mended else "either-time"
    return in_matrix(decode(rng, *late_effect(rng), generalize=True, claim=claim), effect, kind)


def unrelated_patterns(rng, effect, mended):
    claim = "shared-code" if mended else None
    result = decode(rng, *late_effect(rng, 2.0), generalize=True, claim=claim)
    return in_matrix(result, effect, "p_uncorrected")


def generalization_in_group(rng, effect, mended, test):
    def participant():
        return decode(rng, *late_effect(rng), generalize=True, permutations=19, keep_null=True)

    claim = "training-time" if mended else "either-time"
    return in_matrix(group(participant, test=test, claim=claim), effect, "p_uncorrected")


def cross(rng, effect, mended, n_channels=12, only="test", is_shared=False, both_ways=False):
    """Without an effect to share, `only` the training or the test set has one, or each its own."""
    y, test_y = balanced(rng, 100), balanced(rng, 100)
    train = rng.normal(size=(100, n_channels, N_TIMES))
    test = train if is_shared else rng.normal(size=train.shape)
    plant(train, y, 2.0 * (effect or only != "test"), channel=int(only == "own" and not effect))
    plant(test, test_y, 2.0 * (effect or only != "training"))
    claim = None if mended else "either-time"
    options = {"test": test, "test_y": test_y, "both_ways": both_ways, "claim": claim}
    return found(decode(rng, train, y, **options))


def interleaved_sets(rng, effect, mended):
    y, _, run = blocks(rng)
    data = plant(noise(rng, 240) + 0.6 * drift(rng, 6, 40), y, 2 * effect)
    first = run < 3 if mended else np.arange(240) % 2 == 0
    train, test = (epochs(data[own], run=run[own]) for own in (first, ~first))
    return found(decode(rng, train, y[first], test=test, test_y=y[~first]))


def participants(rng, effect, mended, count=20):
    subject = np.repeat(np.arange(count), 12)
    y = balanced(rng, count)[subject]
    data = plant(noise(rng, len(y)) + 0.5 * noise(rng, count)[subject], y, 2 * effect)
    options = {"keep_together": "subject"} if mended else {}
    return found(decode(rng, epochs(data, subject=subject), y, **options))


def images_in_sequences(rng, effect, mended):
    image = np.concatenate([rng.permutation(24) for _ in range(10)])
    sequence, y = np.arange(240) // 24, balanced(rng, 24)[image]
    data = noise(rng, 240) + 0.5 * (noise(rng, 24)[image] + noise(rng, 10)[sequence])
    source = epochs(plant(data, y, 1.5 * effect), image=image, sequence=sequence)
    options = {"keep_together": ["image", "sequence"], "cv": 3} if mended else {}
    return found(decode(rng, source, y, **options))


def labels_in_blocks(rng, effect, mended, remedy):
    y, block, run = blocks(rng)
    data = plant(noise(rng, 240) + 0.6 * drift(rng, 6, 40), y, effect)
    options = {"keep_together": block} if remedy == "units" else {"shuffle": "shift"}
    return found(decode(rng, data, y, cv="groups", groups=run, **(options if mended else {})))


def slow_target(rng, effect, mended):
    y = slow(rng.normal(size=240), 0.9)
    data = plant(noise(rng, 240) + 0.6 * drift(rng, 1, 240), y, 0.5 * effect)
    options = {"contiguous": True, "shuffle": "shift"} if mended else {}
    return found(decode(rng, data, y, model="ridge", metric="correlation", **options))


def same_order(rng, effect, mended):
    y, block, run = blocks(rng, same_order=True)
    fatigue = (np.arange(240) % 40 / 40)[:, None, None] * noise(rng, 1)
    options = {"cv": "groups", "groups": run, "keep_together": block}
    return found(decode(rng, noise(rng, 240) + fatigue, y, **options))


def shares_of_runs(rng, effect, mended):
    def participant():
        run = np.arange(160) // 40
        y = (np.concatenate([rng.permutation(40) for _ in range(4)]) < 16 + 8 * (run % 2)) * 1
        data = plant(noise(rng, 160) + noise(rng, 4)[run], y, 0.5 * effect)
        return decode(rng, data, y, groups=run, cv="groups" if mended else 5, permutations=0)

    return found(group(participant))


def repeating_labels(rng, effect, mended):
    def participant():
        y = np.cumsum(rng.random(160) < 0.38) % 2
        data = plant(noise(rng, 160) + drift(rng, 1, 160), y, 0.5 * effect)
        return decode(rng, data, y, contiguous=mended, permutations=0)

    return found(group(participant))


def no_repeats(rng, effect, mended):
    shown = np.cumsum(rng.integers(1, 4, 401)) % 4
    y, previous = shown[1:], shown[:-1]
    data = noise(rng, 400) + 0.4 * noise(rng, 4)[previous] + 0.3 * effect * noise(rng, 4)[y]
    options = {"groups": "previous"} if mended else {}
    return found(decode(rng, epochs(data, previous=previous), y, **options))


def copied_trials(rng, effect, mended):
    original = rng.permutation(np.r_[:80, 60:80, 60:80])
    y = (original >= 60) * 1
    data = plant(noise(rng, 80)[original], y, 1.5 * effect)
    return found(decode(rng, data, y, keep_together=original if mended else None))


def high_pass(rng, effect, mended):
    """A continuous recording at 50 Hz, whose classes differ from 0.3 to 0.8 s."""
    y, onsets = balanced(rng, 120), 500 + 200 * np.arange(120)
    samples = np.c_[rng.normal(size=(25_000, 4)), np.zeros(25_000)]
    samples[onsets, 4] = y + 1
    samples[onsets[:, None] + np.arange(15, 40), 0] += 3 * y[:, None]
    with tempfile.TemporaryDirectory() as folder:
        header = "Fz,Cz,Pz,Oz,marker"
        np.savetxt(Path(folder, "eeg.csv"), samples, "%.3f", ",", header=header, comments="")
        words = "decode eeg.csv --sfreq 50 --window -0.4 0.6 --highpass 0.5 --out out --device cpu"
        words += f" --permutations {PERMUTATIONS}" + " --causal" * mended
        command = [sys.executable, "-m", "chronodec", *words.split()]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        result = chronodec.load(Path(folder, "out"))
    return result.p_uncorrected[35:40] if effect else result.p_uncorrected[:20], result.warnings


CATEGORY = (np.arange(12) >= 8) * 1


def conditions(rng, counts, effect=0.0):
    """Twelve conditions with one common response, and an effect of their category."""
    y = rng.permutation(np.repeat(np.arange(12), counts))
    response = noise(rng, 1) + effect * CATEGORY[y, None, None] * noise(rng, 1)
    return noise(rng, len(y)) + response, y


def unequal_counts(rng, effect, mended):
    data, y = conditions(rng, 20 - 10 * CATEGORY, 0.6 * effect)
    return found(rsa(rng, data, y, models=distances(CATEGORY)))


def conditions_in_runs(rng, effect, mended):
    data, y = conditions(rng, 20)
    y = y[np.argsort(CATEGORY[y], kind="stable")]
    source = epochs(data + 0.4 * noise(rng, 2)[CATEGORY[y]], run=CATEGORY[y])
    return found(rsa(rng, source, y, models=distances(CATEGORY)))


def rival_model(rng, effect, mended):
    kind, y = np.arange(16) % 2, balanced(rng, 160, 16)
    size = 1.4 * kind + 0.7 * rng.normal(size=16)
    data = noise(rng, 160) + 0.7 * kind[y, None, None] * noise(rng, 1)
    data += 0.5 * effect * size[y, None, None] * noise(rng, 1)
    models = {"size": distances(size), "kind": distances(kind)}
    result = rsa(rng, data, y, models=models, distance="crossnobis", compare="partial")
    return result.p_uncorrected[0], result.warnings


def between_times(rng, effect, mended):
    y = balanced(rng, 240, 12)
    data = slow(noise(rng, 240), 0.7, axis=2) + 0.6 * effect * noise(rng, 12, n_times=1)[y]
    result = rsa(rng, data, y, distance="crossnobis", between_times=True, same_trials=not mended)
    return result.p_uncorrected.diagonal(1), result.warnings


def crossnobis_in_group(rng, effect, mended, **options):
    def participant():
        data, y = conditions(rng, 10, 0.5 * effect)
        return rsa(rng, data[..., :12], y, distance="crossnobis", permutations=0, **options)

    if not options:
        options = {"noise": "training" if mended else "all"}
    return found(group(participant))


def r2_between_sizes(rng, effect, mended):
    def participant(n_trials, size):
        y = rng.normal(size=n_trials)
        data = plant(noise(rng, n_trials, 32), y, size)
        metric = "correlation" if mended else "r2"
        return decode(rng, data, y, model="ridge", metric=metric, permutations=0)

    fewer = [participant(100, 0.0) for _ in range(N_PARTICIPANTS)]
    return found(group(partial(participant, 120, 0.4 * effect), paired=fewer))


def unequal_groups(rng, effect, mended, kind="p_uncorrected"):
    few, many = 2 * rng.normal(size=(10, 50)) + 2 * effect, rng.normal(size=(30, 50))
    options = {"tail": "both", "correction": "max", "pooled_variance": not mended}
    result = chronodec.group(few, versus=many, permutations=199, bootstrap=0, **options)
    p = result.arrays[kind]
    return (p.min(keepdims=True) if kind == "p_max" else p), result.warnings


def intervals(rng, effect, mended):
    """An interval that misses the true mean counts as a false positive."""
    result = chronodec.group(rng.normal(size=(10, 200)), chance=0, correction="fdr", bootstrap=100)
    return ((result.ci_low < 0) & (result.ci_high > 0)) * 1.0, result.warnings


EITHER = "`--claim either-time`"
ORDER = "trial order"
DESIGNS = [
    Design("randomised trials, with drift", randomised),
    Design("generalization: no information at the training time", generalization, without=EITHER),
    *(
        Design(
            f"the same, any false {name}",
            partial(generalization, kind=kind),
            without=EITHER,
            is_familywise=True,
        )
        for name, kind in [("cluster", "p_cluster"), ("cell by `p_max`", "p_max")]
    ),
    *(
        Design(f"the same, `{test}`", partial(generalization_in_group, test=test), without=EITHER)
        for test in ("stelzer", "prevalence")
    ),
    Design(
        "generalization: unrelated patterns",
        unrelated_patterns,
        "`--claim shared-code`",
        "default",
    ),
    Design("cross-decoding: only the test set has an effect", cross),
    Design("the same, only the training set", partial(cross, only="training")),
    Design("the same, each a pattern of its own", partial(cross, only="own")),
    Design("one channel: only the test set", partial(cross, n_channels=1)),
    Design("one channel: only the training set", partial(cross, n_channels=1, only="training")),
    Design("two channels: only the test set", partial(cross, n_channels=2)),
    Design("`--test-target`: only the test label", partial(cross, is_shared=True), without=EITHER),
    Design("the same, two channels", partial(cross, is_shared=True, n_channels=2), without=EITHER),
    Design("`--both-ways`: only one set", partial(cross, both_ways=True), without=EITHER),
    Design("the same, one channel", partial(cross, both_ways=True, n_channels=1), without=EITHER),
    Design(
        "cross-decoding within the same blocks",
        interleaved_sets,
        "sets from different runs",
        "default",
        "interleaved",
    ),
    *(
        Design(
            f"{count} patients and controls",
            partial(participants, count=count),
            "`--keep-together`",
            "default",
            'keep_together="subject"',
        )
        for count in (20, 10)
    ),
    Design(
        "images in categories, shown in sequences",
        images_in_sequences,
        "`--keep-together` both",
        "default",
        'keep_together="image"',
    ),
    *(
        Design(name, partial(labels_in_blocks, remedy=remedy), option, "default", ORDER)
        for name, remedy, option in [
            ("labels in blocks, runs left out", "units", "`--keep-together`"),
            ("the same, by shifts", "shift", "`--shuffle shift`"),
        ]
    ),
    Design("a slow target", slow_target, "`--contiguous --shuffle shift`", "default", ORDER),
    Design("one block order in each run", same_order, "", "default", "same order", False),
    Design("no immediate repeats", no_repeats, "`--groups`", "default", 'groups="previous"'),
    Design("copied trials", copied_trials, "`--keep-together`", "default", "copies"),
    Design("a high-pass, before the stimulus", high_pass, "`--causal`", "default", "before time 0"),
    Design("RSA: unequal trial counts", unequal_counts),
    Design("RSA: conditions in runs", conditions_in_runs, "", "default", '"run"', False),
    Design("RSA: partial, the other model fits", rival_model),
    Design("RSA between times", between_times, "default", "`--same-trials`", "share their noise"),
    Design("group: crossnobis generalization", partial(crossnobis_in_group, generalize=True)),
    Design("group: crossnobis", crossnobis_in_group, "default", "`--noise all`", "chance level"),
    Design("group: class shares differ by run", shares_of_runs, "`--cv groups`", "default", "runs"),
    Design("group: labels tend to repeat", repeating_labels, "`--contiguous`", "default", "repeat"),
    Design(
        "group: 120 against 100 trials, regression",
        r2_between_sizes,
        "`--metric correlation`",
        "default",
        "R²",
    ),
    Design("groups of 10 and 30, unequal spread", unequal_groups, without="`--pooled-variance`"),
    Design(
        "the same, any false cell",
        partial(unequal_groups, kind="p_max"),
        without="`--pooled-variance`",
        is_familywise=True,
    ),
    Design("95% intervals that miss, 10 participants", intervals, has_power=False),
]
