<System type="System" version="1">
	<Particles>
		<Particle mass="1.008"/>
		<Particle mass="35.453"/>
		<Particle mass="39.948"/>
	</Particles>
	<Constraints>
		<Constraint d=".13" p1="0" p2="1"/>
	</Constraints>
	<Forces>
		<Force type="NonbondedForce">
			<Particles>
				<Particle eps="0" q=".2" sig="1"/>
				<Particle eps="0" q="-.2" sig="1"/>
				<Particle eps="0" q="0" sig="1"/>
			</Particles>
			<Exceptions>
				<Exception eps="0" p1="0" p2="1" q="0" sig="1"/>
			</Exceptions>
		</Force>
		<Force energy="a(t1, t2)/r^12 - b/r^6" type="CustomNonbondedForce">
			<PerParticleParameters>
				<Parameter name="t"/>
			</PerParticleParameters>
			<GlobalParameters>
				<Parameter default=".004" name="b"/>
			</GlobalParameters>
			<Particles>
				<Particle param1="0"/>
				<Particle param1="1"/>
				<Particle param1="1"/>
			</Particles>
			<Exclusions>
				<Exclusion p1="0" p2="1"/>
			</Exclusions>
			<Functions>
				<Function name="a" type="Discrete2DFunction" xsize="2" ysize="2">
					<Values>
						<Value v="1e-6"/>
						<Value v="3e-6"/>
						<Value v="3e-6"/>
						<Value v="4e-6"/>
					</Values>
				</Function>
			</Functions>
		</Force>
		<Force energy="A/r^12" type="CustomBondForce">
			<PerBondParameters>
				<Parameter name="A"/>
			</PerBondParameters>
			<Bonds>
				<Bond p1="0" p2="1" param1="1e-12"/>
			</Bonds>
		</Force>
	</Forces>
</System>
