"""A fleet, its obstacles and its walls, in MuJoCo's XML."""

import math

from consensus_ros.motion.chassis import Chassis
from consensus_ros.motion.kinematics import Pose
from consensus_ros.world.arena import TOWARD_WALLS, Arena
from consensus_ros.world.walls import SECTORS
from consensus_ros.world.world import World

SOLID_GROUP = 0
"""The geoms that rays hit. The floor, what rolls on it and a map's cells are in group 1."""
_OBSTACLE_HEIGHT = 0.5
_GROUND_CLEARANCE = 0.01
_TURRET_RADIUS, _POST_RADIUS, _WHEEL_WIDTH = 0.035, 0.005, 0.018
_MOTOR_RESPONSE_TIME, _MOTOR_TORQUE = 0.03, 1.4  # s, N m
_ROUND_BODY_MASS_X = 0.023
"""A round robot leans on its front caster, and a square one on its rear one."""

# Tyres and casters are spheres, which touch only the floor and at one point. Against other bodies
# a wheel is a cylinder that does not turn. That is as true, and several times as fast.
_HEAD = f"""
<compiler angle="radian"/>
<option integrator="implicitfast"/>
<default>
  <geom contype="2" conaffinity="2" group="{SOLID_GROUP}" mass="0"/>
  <default class="rolls"><geom type="sphere" contype="0" conaffinity="1" group="1"/></default>
</default>
"""
_FLOOR = '<geom type="plane" size="0 0 1" contype="1" conaffinity="0" group="1"/>'


def world_xml(chassis: Chassis, starts: Pose, world: World, arena: Arena | None) -> str:
    """The floor is geom 0. Each robot has a free joint, and then its left and right wheel."""
    parts = [_FLOOR]
    for number, (centre, radius) in enumerate(zip(*world.discs, strict=True)):
        half = _OBSTACLE_HEIGHT / 2
        parts.append(
            f'<geom name="disc{number}" type="cylinder" size="{max(radius, 1e-3)} {half}" '
            f'pos="{centre.real} {centre.imag} {half}"/>'
        )
    for number, (at, outward) in enumerate(zip(arena or (), TOWARD_WALLS, strict=False)):
        x, y = (at, 0) if outward.real else (0, at)
        parts.append(
            f'<geom name="wall{number}" type="plane" size="0 0 1" pos="{x} {y} 0" '
            f'zaxis="{-outward.real} {-outward.imag} 0"/>'
        )
    if world.walls is not None:
        # The engine gets only the cells beside each robot, so a large map costs it nothing.
        half, height = world.walls.cell / 2, _OBSTACLE_HEIGHT / 2
        parts += [
            f'<body mocap="true" pos="0 0 -1"><geom name="cell{cell}" type="box" group="1" '
            f'conaffinity="0" size="{half} {half} {height}" pos="0 0 {height}"/></body>'
            for cell in range(SECTORS * len(starts.yaw))
        ]
    parts += [_robot(chassis, robot, *pose) for robot, pose in enumerate(starts.rows().tolist())]
    gain = 2 * _wheel_inertia(chassis) / _MOTOR_RESPONSE_TIME
    motors = (
        f'<velocity joint="{side}{robot}" kv="{gain}" '
        f'forcerange="{-_MOTOR_TORQUE} {_MOTOR_TORQUE}"/>'
        for robot in range(len(starts.yaw))
        for side in ("left", "right")
    )
    scene, actuators = "".join(parts), "".join(motors)
    return f"<mujoco>{_HEAD}<worldbody>{scene}</worldbody><actuator>{actuators}</actuator></mujoco>"


def hull_names(robot: int) -> list[str]:
    """The geoms that make a robot's outline."""
    return [f"{part}{robot}" for part in ("body", "left_side", "right_side")]


def _wheel_inertia(chassis: Chassis) -> float:
    """Half of the robot's mass, as a wheel's motor feels it. Its gears are given as much again."""
    return chassis.mass / 2 * chassis.wheel_radius**2


def _robot(chassis: Chassis, robot: int, x: float, y: float, yaw: float) -> str:
    outline, scanner, radius = chassis.outline, chassis.scanner, chassis.wheel_radius
    half, half_height = outline.half_width, (chassis.height - _GROUND_CLEARANCE) / 2
    middle = _GROUND_CLEARANCE + half_height
    shape = f'type="cylinder" size="{half} {half_height}"'
    if not outline.is_round:
        shape = f'type="box" size="{half} {half} {half_height}"'
    mass_x = _ROUND_BODY_MASS_X if outline.is_round else outline.centre_x
    inertia = chassis.mass * half**2 * 2 / 3
    parts = [
        f'<freejoint/><inertial pos="{mass_x} 0 {middle}" mass="{chassis.mass}" '
        f'diaginertia="{inertia} {inertia} {inertia}"/>',
        f'<geom name="body{robot}" {shape} pos="{outline.centre_x} 0 {middle}" conaffinity="3"/>',
        f'<geom class="rolls" size="0.005" pos="{chassis.caster_x} 0 0.005" condim="1" '
        'priority="1"/>',
    ]
    parts += [
        f'<geom type="cylinder" size="{_POST_RADIUS}" contype="0" conaffinity="0" '
        f'fromto="{post.real} {post.imag} {chassis.height} {post.real} {post.imag} 0.3"/>'
        for post in chassis.posts
    ]
    for side, wheel_y in (("left", chassis.half_track), ("right", -chassis.half_track)):
        parts.append(
            f'<geom name="{side}_side{robot}" type="cylinder" size="{radius} {_WHEEL_WIDTH / 2}" '
            f'pos="0 {wheel_y} {radius}" euler="{math.pi / 2} 0 0"/>'
            f'<body pos="0 {wheel_y} {radius}">'
            f'<joint name="{side}{robot}" axis="0 1 0" armature="{_wheel_inertia(chassis)}"/>'
            f'<geom class="rolls" size="{radius}" mass="0.03"/></body>'
        )
    # The turret is a body of its own, so that its own rays can leave it.
    parts.append(
        f'<body name="turret{robot}" pos="{scanner.mount[0]} 0 {scanner.height}">'
        f'<geom type="cylinder" size="{_TURRET_RADIUS} 0.015" contype="0" conaffinity="0"/></body>'
    )
    return f'<body pos="{x} {y} 0" euler="0 0 {yaw}">{"".join(parts)}</body>'
