package pipeline

import (
	"regexp"
	"strings"
)

// Resources is what a node asks of a cluster. It is not part of the fingerprint.
type Resources struct {
	CPUs      int      `json:"cpus" key:"cpus" default:"2" min:"1" max:"4096" doc:"CPU cores for the job"`
	Memory    string   `json:"memory" key:"memory" default:"4G" doc:"memory for the job, such as 500M or 4G, or none to leave it to the cluster"`
	Time      string   `json:"time,omitempty" key:"time" doc:"time limit as minutes, hours:minutes:seconds or days-hours; by default the partition's"`
	Partition string   `json:"partition,omitempty" key:"partition" doc:"the partition to run in"`
	Account   string   `json:"account,omitempty" key:"account" doc:"the account to charge"`
	Options   []string `json:"options,omitempty" key:"options" doc:"further long options for sbatch, such as --qos=short"`
}

var (
	memorySize = regexp.MustCompile(`^(?i)\d{1,9}[KMGT]B?$`)
	timeLimit  = regexp.MustCompile(`^(\d{1,4}-)?\d{1,7}(:\d\d?){0,2}$`)
)

// Validate checks the values that a scheduler would refuse only later.
func (r *Resources) Validate() error {
	switch {
	case r.Memory != "none" && !memorySize.MatchString(r.Memory):
		return Invalid("memory", "write a whole number and a unit, such as 500M or 4G, or none, not %q", r.Memory)
	case r.Time != "" && !timeLimit.MatchString(r.Time):
		return Invalid("time", "write minutes, hours:minutes:seconds or days-hours, not %q", r.Time)
	}
	for _, option := range r.Options {
		if !strings.HasPrefix(option, "--") || option == "--" {
			return Invalid("options", "write each as --name or --name=value, not %q", option)
		}
	}
	return nil
}
