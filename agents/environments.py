"""An id and arguments as a command line gives them, with the user's modules imported."""

from collections.abc import Mapping
from pathlib import Path

from rotdoa_gym.evaluation.importing import import_module, is_reference, resolve
from rotdoa_gym.evaluation.lanes import argument_names, find_spec, make_task
from rotdoa_gym.files import Json, file_digest


def full_id(env_id: str) -> str:
    """Spell an id as it is registered, keeping its module, which a worker must import too."""
    module = env_id.rpartition(":")[0]
    return f"{module}:" * (module not in ("", "rotdoa_gym")) + _registered(env_id)


def _registered(env_id: str) -> str:
    module, _, name = env_id.rpartition(":")
    if module:
        import_module(module)
    return find_spec(name).id


def names_of(env_id: str) -> list[str]:
    """The arguments that an id names, in its own spelling."""
    return argument_names(_registered(env_id))


def references(arguments: Mapping[str, object]) -> dict[str, str]:
    """The arguments that name a user's object as module:attribute."""
    return {k: v for k, v in arguments.items() if isinstance(v, str) and is_reference(v)}


def resolved(env_id: str, arguments: Mapping[str, object]) -> tuple[str, dict[str, object]]:
    """Import what an id and arguments name, and return them as `make_task` takes them."""
    named = {name: resolve(reference) for name, reference in references(arguments).items()}
    return _registered(env_id), {**arguments, **named}


def record_of(env_id: str, arguments: Mapping[str, object]) -> Json:
    """Record the settings, with functions under the user's names, and each file's digest."""
    settings, named = make_task(*resolved(env_id, arguments)).settings, references(arguments)
    functions = {k: v for k, v in named.items() if callable(getattr(settings, k, None))}
    digests = settings.digests()
    for reference in (*functions.values(), env_id):
        if (module := reference.rpartition(":")[0]) and (path := import_module(module).__file__):
            digests[reference] = file_digest(Path(path))
    return {"settings": settings.as_record() | functions, "sha256": digests}
