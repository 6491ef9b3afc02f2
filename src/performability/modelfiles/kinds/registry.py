"""Every kind of model file, by the value of the file's key `kind`."""

from performability.modelfiles.kinds.allocation import AllocationKind
from performability.modelfiles.kinds.array import ArrayKind
from performability.modelfiles.kinds.base import Kind
from performability.modelfiles.kinds.blocks import BlocksKind
from performability.modelfiles.kinds.capacity import CapacityKind
from performability.modelfiles.kinds.chain import ChainKind
from performability.modelfiles.kinds.dynamic_tree import DynamicTreeKind
from performability.modelfiles.kinds.event_tree import EventTreeKind
from performability.modelfiles.kinds.fault_tree import FaultTreeKind
from performability.modelfiles.kinds.network import NetworkKind
from performability.modelfiles.kinds.versions import VersionsKind

KINDS: dict[str, type[Kind]] = {  # Messages list them in this order.
    "blocks": BlocksKind,
    "network": NetworkKind,
    "capacity": CapacityKind,
    "chain": ChainKind,
    "array": ArrayKind,
    "versions": VersionsKind,
    "fault-tree": FaultTreeKind,
    "event-tree": EventTreeKind,
    "allocation": AllocationKind,
    "dynamic-tree": DynamicTreeKind,
}
