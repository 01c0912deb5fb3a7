"""Every kind of analysis that the release could store, as commands on the files in `data`."""

TRIALS = "data/X.npy --labels data/trials.csv --sfreq 100 --tmin -0.01"
TWO = f"decode {TRIALS} --target two"
THREE = f"decode {TRIALS} --target three"
VALUES = f"decode {TRIALS} --target value --model ridge"
RSA = f"rsa {TRIALS} --target six"
TEST = "--permutations 19 --save-null"

DECODINGS = {
    "sliding": f"{TWO} {TEST} --tfce --patterns --confusion --decisions",
    "generalization": f"{TWO} {TEST} --generalize --seed 3 --cluster-threshold 0.55",
    "logistic": f"{THREE} {TEST} --model logistic -C 0.1,1 --balanced --metric balanced-accuracy",
    "svm": f"{THREE} {TEST} --model svm --cv 3 --repeats 2 --pseudo 2 --metric accuracy",
    "rbf-svm": f"{TWO} {TEST} --model rbf-svm --gamma 0.1,1 --sensitivity 4 --scale robust",
    "r2": f"{VALUES} {TEST} --alpha 10 --repeats 2",
    "mae": f"{VALUES} {TEST} --metric mae --cv loo --scale none",
    "groups": f"{TWO} {TEST} --shrinkage 0.2 --cv groups --groups run",
    "blind": f"{TWO} {TEST} --label-blind --groups run --undersample --scale minmax",
    "given-folds": f"{TWO} {TEST} --folds data/folds.npy --window-samples 2 --step 2",
    "searchlight": f"{TWO} {TEST} --across channel,time --nearest 0",
    "whole-epoch": f"{TWO} {TEST} --across none --transform csp:2",
    "transforms": f"{TWO} {TEST} --transform pca:0.9 --transform anova:2 --scale channel",
    "cross": f"{TWO} {TEST} --select run=0 --test-select run=1 --generalize",
    "both-ways": f"{TWO} {TEST} --test-target other --both-ways",
    "reference": f"{TWO} {TEST} --device reference",
}
# Preprocessing may round differently on another processor, so these have no shards.
OTHERS = {
    "preprocessed": f"{TWO} --baseline -0.01 0 --downsample 2 --reference average",
    "rdms": f"{RSA} --distance euclidean",
    "correlation": f"{RSA} --models data/line.npy {TEST} --tfce",
    "crossnobis": f"{RSA} --distance crossnobis --cv 4 --models data/line.npy --compare kendall",
    "mahalanobis": f"{RSA} --distance mahalanobis --between-times --normalize rank",
    "pairs": f"{RSA} --distance decoding --model logistic --cv 3 --categories two --only two",
    "lags": f"{RSA} --dynamic data/moving.npy --max-lag 0.02",
    "joint": f"{RSA} --models data/line.npy data/ring.npy --compare regression --generalize",
}
PARTICIPANTS = {
    f"{kind}-{number}": f"{command} --select run={number}"
    for kind, command in {
        "lda": f"{TWO} {TEST} --cv 3",
        "ridge": f"{TWO} --model ridge --cv 3",
        "rsa": f"{RSA} --models data/line.npy",
    }.items()
    for number in range(3)
}
LDA, RIDGE, RSAS = (f"{kind}-0 {kind}-1 {kind}-2" for kind in ("lda", "ridge", "rsa"))
FEW = "--permutations 50 --bootstrap 100"
GROUPS = {
    "group": f"group {LDA} {FEW} --bayes --null-interval -0.1 0.1",
    "stelzer": f"group {LDA} {FEW} --test stelzer --correction tfce",
    "prevalence": f"group {LDA} {FEW} --test prevalence",
    "paired": f"group {LDA} --paired {RIDGE} {FEW} --test wilcoxon --tail both",
    "versus": f"group {LDA} --versus {RIDGE} {FEW} --correction fdr",
    "mixed": f"group lda-0 lda-1 ridge-2 {FEW} --mixed-settings --correction max",
    "stacked": f"group data/stacked.npy {FEW} --chance 0.5 --correction bonferroni",
    "group-rsa": f"group {RSAS} {FEW}",
    "from-rdms": f"rsa {RSAS} --from-rdms --models data/ring.npy --permutations 19",
}
RESULTS = DECODINGS | OTHERS | PARTICIPANTS | GROUPS

# These were stopped under way. The scalar code has the same name on every processor.
INTERRUPTED = {
    "stopped": f"{TWO} --model logistic --permutations 2500 --tfce --device cpu",
    "stopped-redrawn": f"{TWO} --undersample --permutations 400 --save-null --device cpu",
    "stopped-pairs": f"rsa {TRIALS} --target many --distance decoding --cv 3 --device cpu",
}
