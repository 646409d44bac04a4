<?xml version="1.0"?>
<!-- Where can the hook of a crane go? It turns, raises its boom, and slides the boom out. -->
<robot name="crane">
  <link name="ground"/>
  <link name="tower"/>
  <link name="boom"/>
  <link name="extension"/>
  <link name="hook"/>
  <joint name="turn" type="revolute">
    <parent link="ground"/>
    <child link="tower"/>
    <axis xyz="0 0 1"/>
    <limit lower="-2" upper="2" effort="1" velocity="1"/>
  </joint>
  <joint name="raise" type="revolute">
    <parent link="tower"/>
    <child link="boom"/>
    <origin xyz="0 0 2"/>
    <axis xyz="0 -1 0"/>
    <limit lower="0" upper="1.2" effort="1" velocity="1"/>
  </joint>
  <joint name="slide" type="prismatic">
    <parent link="boom"/>
    <child link="extension"/>
    <origin xyz="2 0 0"/>
    <limit lower="0" upper="2" effort="1" velocity="1"/>
  </joint>
  <joint name="mount" type="fixed">
    <parent link="extension"/>
    <child link="hook"/>
    <origin xyz="1 0 0"/>
  </joint>
</robot>
