"""Flags that start workers on Slurm or Kubernetes."""

import click

from mghdist.cli import values
from mghdist.cli.flags import KUBERNETES, SLURM, Decorator, Given, at_most_one, group
from mghdist.cli.values import POSITIVE


def _choose_slurm(given: Given) -> None:
    flags = {name: given.pop(name) for name in list(given) if name.startswith("slurm_")}
    settings = {name.removeprefix("slurm_"): value for name, value in flags.items() if value}
    if given.pop("slurm"):
        from mghdist.execution.choose import Slurm

        given["client"] = Slurm(tls=not settings.pop("no_tls", False), **settings)
    elif settings:
        raise click.UsageError("the --slurm-... options go with --slurm")


def _slurm_word(flag: str, metavar: str, text: str) -> Decorator:
    return SLURM.option(flag, type=values.word, metavar=metavar, help=text)


_slurm = group(
    SLURM.option(
        "--slurm",
        is_flag=True,
        help="Submit Slurm jobs to do the work, and cancel them when it is done.",
    ),
    SLURM.option("--slurm-jobs", type=POSITIVE, metavar="N", help="How many jobs (default 4)."),
    SLURM.option(
        "--slurm-cores", type=POSITIVE, metavar="N", help="Cores for each job (default 8)."
    ),
    SLURM.option(
        "--slurm-memory",
        type=values.size,
        metavar="SIZE",
        help="Memory for each job (default: 1G, plus 1G for every 4 cores).",
    ),
    _slurm_word("--slurm-time", "TIME", "The time limit of each job (default 00:30:00)."),
    _slurm_word("--slurm-queue", "NAME", "The Slurm partition."),
    _slurm_word("--slurm-account", "NAME", "The account to charge."),
    _slurm_word("--slurm-interface", "NAME", "The network to use, such as ib0."),
    _slurm_word("--slurm-host", "HOST", "The address at which the nodes reach this machine."),
    SLURM.option(
        "--slurm-option",
        "slurm_directives",
        type=values.directive,
        multiple=True,
        metavar="TEXT",
        help="Any other option of sbatch, as in --slurm-option=--qos=long.",
    ),
    SLURM.option(
        "--slurm-no-tls",
        is_flag=True,
        help="Turn encryption off. Anyone on the network can then run code in your jobs.",
    ),
    then=_choose_slurm,
)


def _choose_kubernetes(given: Given) -> None:
    flags = {name: given.pop(name) for name in list(given) if name.startswith("kubernetes_")}
    settings = {
        name.removeprefix("kubernetes_"): value
        for name, value in flags.items()
        if value is not None
    }
    if given.pop("kubernetes"):
        from mghdist.execution.choose import Kubernetes

        if "image" not in settings:
            raise click.UsageError("--kubernetes needs --kubernetes-image")
        given["client"] = Kubernetes(**settings)
    elif settings:
        raise click.UsageError("the --kubernetes-... options go with --kubernetes")


_kubernetes = group(
    KUBERNETES.option(
        "--kubernetes",
        is_flag=True,
        help="Start pods to do the work, and remove them when it is done.",
    ),
    KUBERNETES.option(
        "--kubernetes-image",
        metavar="IMAGE",
        help="The pods' container image, which must hold this same build of mghdist.",
    ),
    KUBERNETES.option(
        "--kubernetes-workers", type=POSITIVE, metavar="N", help="How many pods (default 4)."
    ),
    KUBERNETES.option(
        "--kubernetes-cores", type=POSITIVE, metavar="N", help="Cores for each pod (default 4)."
    ),
    KUBERNETES.option(
        "--kubernetes-memory",
        type=values.size,
        metavar="SIZE",
        help="Memory for each pod (default: 1G, plus 1G for every 4 cores).",
    ),
    KUBERNETES.option(
        "--kubernetes-namespace",
        metavar="NAME",
        help="The pods' namespace (default: that of your kubeconfig).",
    ),
    KUBERNETES.option(
        "--kubernetes-volume",
        metavar="CLAIM[:DIR]",
        help="Give the pods this volume at DIR (default /data). This machine must have it at "
        "DIR too.",
    ),
    KUBERNETES.option(
        "--kubernetes-secret",
        metavar="NAME",
        help="A Secret whose entries, such as S3 keys, become the pods' environment variables.",
    ),
    KUBERNETES.option(
        "--kubernetes-template",
        type=values.PATH,
        metavar="FILE",
        help="A pod spec in YAML to merge into the pods', such as a service account, tolerations, "
        "a node selector or pull secrets.",
    ),
    then=_choose_kubernetes,
)


def _one_kind_of_workers(given: Given) -> None:
    kinds = {"--scheduler": "client", "--slurm": "slurm", "--kubernetes": "kubernetes"}
    at_most_one({flag: given[name] for flag, name in kinds.items()})


# The check comes before the groups that turn their flags into a client.
slurm_or_kubernetes = group(group(then=_one_kind_of_workers), _slurm, _kubernetes)
