"""RotDOA's receivers and policies on a real gimbal and a real radio."""

from rotdoa_gym.station.devices import DeviceError
from rotdoa_gym.station.rotctld import Rotctld
from rotdoa_gym.station.simulated import SimulatedGimbal, SimulatedRadio
from rotdoa_gym.station.station import Station
from rotdoa_gym.station.zmq_radio import ZmqRadio

__all__ = ["DeviceError", "Rotctld", "SimulatedGimbal", "SimulatedRadio", "Station", "ZmqRadio"]
