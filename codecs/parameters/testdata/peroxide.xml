<?xml version="1.0" ?>
<System type="System" version="1">
 <Particles>
  <Particle mass="1.008"/>
  <Particle mass="15.999"/>
  <Particle mass="15.999"/>
  <Particle mass="1.008"/>
 </Particles>
 <Constraints/>
 <Forces>
  <Force type="HarmonicBondForce">
   <Bonds>
    <Bond p1="0" p2="1" d=".1" k="418400"/>
    <Bond p1="2" p2="3" d=".1" k="418400"/>
    <Bond p1="1" p2="2" d=".15" k="251040"/>
   </Bonds>
  </Force>
  <Force type="HarmonicAngleForce">
   <Angles>
    <Angle p1="0" p2="1" p3="2" a="1.74532925" k="418.4"/>
    <Angle p1="1" p2="2" p3="3" a="1.74532925" k="418.4"/>
   </Angles>
  </Force>
  <Force type="PeriodicTorsionForce">
   <Torsions>
    <Torsion p1="0" p2="1" p3="2" p4="3" periodicity="2" phase="0" k="8.368"/>
   </Torsions>
  </Force>
  <Force type="NonbondedForce" method="0">
   <ParticleOffsets/>
   <Particles>
    <Particle q=".4" sig=".1" eps=".04184"/>
    <Particle q="-.4" sig=".3" eps="1.046"/>
    <Particle q="-.4" sig=".3" eps="1.046"/>
    <Particle q=".4" sig=".1" eps=".04184"/>
   </Particles>
   <Exceptions>
    <Exception p1="0" p2="1" q="0" sig="1" eps="0"/>
    <Exception p1="0" p2="2" q="0" sig="1" eps="0"/>
    <Exception p1="1" p2="2" q="0" sig="1" eps="0"/>
    <Exception p1="1" p2="3" q="0" sig="1" eps="0"/>
    <Exception p1="2" p2="3" q="0" sig="1" eps="0"/>
    <Exception p1="0" p2="3" q=".128" sig=".1" eps=".02092"/>
   </Exceptions>
  </Force>
  <Force type="CMMotionRemover"/>
 </Forces>
</System>
