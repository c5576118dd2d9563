package slurm

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// mostTasks is within Slurm's default MaxArraySize.
const mostTasks = 1000

// formArrays makes job arrays of the variants of each node.
func formArrays(jobs []Job) {
	byName := map[string]*Job{}
	for start, end := 0, 0; start < len(jobs); start = end {
		variants := map[string]bool{}
		for ; end < len(jobs) && baseName(jobs[end]) == baseName(jobs[start]); end++ {
			if slices.ContainsFunc(jobs[end].After, func(name string) bool { return variants[name] }) {
				break
			}
			variants[jobs[end].Name], byName[jobs[end].Name] = true, &jobs[end]
		}
		divide(jobs[start:end], start, byName)
	}
}

func baseName(job Job) string {
	base, _, _ := strings.Cut(job.Name, "@")
	return base
}

// divide puts into one array the variants that ask for the same and wait for the same. The tasks of an array
// share their dependencies, except that each can wait for the task of its own number in another array.
func divide(variants []Job, offset int, byName map[string]*Job) {
	waiters := map[string]int{}
	for _, job := range variants {
		for _, name := range job.After {
			waiters[name]++
		}
	}
	arrays, filled := map[string][]int{}, map[string]int{}
	for i := range variants {
		job := &variants[i]
		needs := fmt.Sprintf("%#v", job.Resources)
		job.Task = -1
		for _, name := range job.After {
			if other := byName[name]; other != nil && other.Array != "" && waiters[name] == 1 && (job.Task < 0 || job.Task == other.Task) {
				job.Task, name = other.Task, other.Array
			}
			needs += " " + name
		}
		if job.Task < 0 {
			job.Task, filled[needs] = filled[needs]%mostTasks, filled[needs]+1
			needs += fmt.Sprint(" #", (filled[needs]-1)/mostTasks)
		}
		arrays[needs] = append(arrays[needs], i)
	}
	for _, members := range arrays {
		for _, i := range members {
			if variants[i].Array = fmt.Sprintf("%s.%d", baseName(variants[i]), offset+members[0]); len(members) == 1 {
				variants[i].Array, variants[i].Task = "", 0
			}
		}
	}
}

// request is one call of sbatch: a job, or all the tasks of an array.
type request struct {
	index int // of the first job in its submission
	jobs  []*Job
	// after holds the ids of the jobs that all wait for, and afterEach those of the arrays in which each waits for its own task.
	after, afterEach []string
}

// request returns the call for the ith job and the rest of its array, given the ids of all that they wait for.
func (s *submission) request(i int, ids map[string]string) request {
	first := &s.Jobs[i]
	r := request{index: i, jobs: []*Job{first}}
	for j := i + 1; j < len(s.Jobs) && first.Array != ""; j++ {
		if s.Jobs[j].Array == first.Array {
			r.jobs = append(r.jobs, &s.Jobs[j])
		}
	}
	// A whole array stands for its tasks where all are waited for, which keeps the command short.
	others := map[string]int{}
	for _, job := range s.Jobs {
		others[arrayID(job.ID)]++
	}
	for _, name := range first.After {
		others[arrayID(ids[name])]--
	}
	for _, name := range first.After {
		switch id := ids[name]; {
		case len(r.jobs) > 1 && !slices.Contains(r.jobs[1].After, name):
			r.afterEach = append(r.afterEach, arrayID(id))
		case others[arrayID(id)] != 0 && first.Name != lastJob:
			r.after = append(r.after, id)
		case !slices.Contains(r.after, arrayID(id)):
			r.after = append(r.after, arrayID(id))
		}
	}
	return r
}

// arrayID returns the id of a task's array, and any other job's own.
func arrayID(id string) string {
	array, _, _ := strings.Cut(id, "_")
	return array
}

// tasks lists the numbers of an array's tasks for sbatch, in ranges.
func (r request) tasks() string {
	var numbers []int
	for _, job := range r.jobs {
		numbers = append(numbers, job.Task)
	}
	slices.Sort(numbers)
	var text strings.Builder
	for i, n := range numbers {
		if i == 0 || numbers[i-1] != n-1 {
			text.WriteString("," + strconv.Itoa(n))
		} else if i+1 == len(numbers) || numbers[i+1] != n+1 {
			text.WriteString("-" + strconv.Itoa(n))
		}
	}
	return text.String()[1:]
}

// taskSuffix follows the id and the name of an array, to mean this task of it.
func (j Job) taskSuffix() string {
	if j.Array == "" {
		return ""
	}
	return "_" + strconv.Itoa(j.Task)
}

// job finds a job by its index or, for a task, by the index of its array's first and the task's suffix.
func (s *submission) job(index string) (Job, bool) {
	first := arrayID(index)
	i, err := strconv.Atoi(first)
	if s == nil || err != nil || i < 0 || i >= len(s.Jobs) {
		return Job{}, false
	}
	for _, job := range s.Jobs[i:] {
		if job.Array == s.Jobs[i].Array && first+job.taskSuffix() == index {
			return job, true
		}
	}
	return Job{}, false
}
