package slurm

import (
	"cmp"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/rigidflow/rigidflow/pipeline"
)

// usualMemory is the default of resources.memory. It gives way to whatever else the user or the site says.
const usualMemory = "4G"

// option returns the last value of a long option. Sbatch accepts any beginning of its name from the shortest one on.
func option(options []string, shortest, name string) (value string) {
	for _, o := range options {
		if key, v, _ := strings.Cut(o, "="); strings.HasPrefix(key, shortest) && strings.HasPrefix(name, key) {
			value = v
		}
	}
	return value
}

// memory returns the value of --mem, or "" if the job must go without. Slurm refuses a second way of asking for memory.
func memory(r pipeline.Resources) string {
	perUnit := cmp.Or(option(r.Options, "--mem-per-c", "--mem-per-cpu"), option(r.Options, "--mem-per-g", "--mem-per-gpu"))
	elsewhere := cmp.Or(option(r.Options, "--mem", "--mem"), os.Getenv("SBATCH_MEM_PER_NODE"), os.Getenv("SBATCH_MEM_PER_CPU"), os.Getenv("SBATCH_MEM_PER_GPU"))
	if r.Memory == "none" || perUnit != "" || r.Memory == usualMemory && elsewhere != "" {
		return ""
	}
	return strings.TrimSuffix(strings.ToUpper(r.Memory), "B")
}

// Memory returns the bytes that a job with these resources asks for, or 0 if that is left to the cluster.
func Memory(r pipeline.Resources) int64 {
	size, count := memory(r), 1
	if size == "" {
		size = cmp.Or(option(r.Options, "--mem", "--mem"), os.Getenv("SBATCH_MEM_PER_NODE"))
	}
	if perCPU := cmp.Or(option(r.Options, "--mem-per-c", "--mem-per-cpu"), os.Getenv("SBATCH_MEM_PER_CPU")); size == "" && perCPU != "" {
		size, count = perCPU, r.CPUs
	}
	if _, err := strconv.Atoi(size); err == nil { // Slurm's unit
		size += "M"
	}
	if len(size) < 2 {
		return 0
	}
	return kilobytes(size) << 10 * int64(count)
}

// kilobytes reads a size that Resources.Validate has accepted. None is 0.
func kilobytes(size string) int64 {
	size = strings.TrimSuffix(strings.ToUpper(size), "B")
	n, _ := strconv.ParseInt(size[:len(size)-1], 10, 64)
	return n << (10 * max(0, strings.IndexByte("KMGT", size[len(size)-1])))
}

// timeLimit returns a job's limit, or 0 if it has none of its own. After days, the numbers are hours, minutes
// and seconds. Without days, one number is minutes, two are minutes and seconds, and three begin with hours.
func timeLimit(r pipeline.Resources) (limit time.Duration) {
	text := cmp.Or(r.Time, option(r.Options, "--time", "--time"), os.Getenv("SBATCH_TIMELIMIT"))
	units := []time.Duration{24 * time.Hour, time.Hour, time.Minute, time.Second}
	numbers := strings.FieldsFunc(text, func(r rune) bool { return r == '-' || r == ':' })
	if !strings.Contains(text, "-") {
		if units = units[1:]; len(numbers) < 3 {
			units = units[1:]
		}
	}
	for i, number := range numbers[:min(len(numbers), len(units))] {
		n, _ := strconv.Atoi(number) // a word such as UNLIMITED is 0
		limit += time.Duration(n) * units[i]
	}
	return limit
}

func clustersOption(r pipeline.Resources) string { return option(r.Options, "--cluster", "--clusters") }

// chooseClusters returns the list of clusters that new jobs may go to, or "" for the local one.
// A job can wait only for jobs of its own cluster, so a run has one.
func chooseClusters(fresh, kept []Job) (string, error) {
	var asked []string
	for _, job := range fresh {
		if list := clustersOption(job.Resources); list != "" {
			asked = append(asked, list)
		}
	}
	if asked = distinct(asked); len(asked) > 1 {
		return "", fmt.Errorf("the nodes ask for the clusters %q, but jobs cannot wait for those of another; give --clusters once, in the pipeline's own resources", asked)
	}
	list := cmp.Or(append(asked, os.Getenv("SBATCH_CLUSTERS"), os.Getenv("SLURM_CLUSTERS"))...)
	if len(kept) == 0 {
		return list, nil
	}
	busy := kept[0]
	if list != "" && list != "all" && !slices.Contains(strings.Split(list, ","), busy.Cluster) {
		return "", fmt.Errorf("job %s of this run is queued on the cluster %s, and jobs on %s could not wait for it; wait, or end the jobs with the cancel command",
			busy.ID, cmp.Or(busy.Cluster, "that is local"), list)
	}
	return busy.Cluster, nil
}

// onCluster puts the option that names a cluster before the arguments, unless that is the local one.
func onCluster(cluster string, args ...string) []string {
	if cluster == "" {
		return args
	}
	return append([]string{"--clusters=" + cluster}, args...)
}
