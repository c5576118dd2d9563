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

// request is one call of sbatch: a job, or tasks of an array.
type request struct {
	index int // of the first job in its submission
	jobs  []*Job
	// after holds the ids of the jobs that all wait for, and afterEach those of the arrays in which each waits for its own task.
	after, afterEach []string
}

// request returns the call for the ith job and, up to so many in all, the following tasks of its array.
// It is given the ids of the jobs that have yet to end.
func (s *submission) request(i, most int, ids map[string]string) request {
	first := &s.Jobs[i]
	r, waits := request{index: i, jobs: []*Job{first}}, s.waits(*first, ids)
	var own []bool // which of them differ from task to task
	for j := i + 1; j < len(s.Jobs) && first.Array != "" && len(r.jobs) < most; j++ {
		job := &s.Jobs[j]
		if job.Array != first.Array || job.ID != "" || job.dropped {
			continue
		}
		differing, alike := correspond(waits, s.waits(*job, ids), *first, *job)
		if !alike || own != nil && !slices.Equal(own, differing) {
			break
		}
		r.jobs, own = append(r.jobs, job), differing
	}
	// A whole array stands for its tasks where all are waited for, which keeps the command short.
	others := map[string]int{}
	for _, job := range s.Jobs {
		others[arrayID(job.ID)]++
	}
	for _, id := range waits {
		others[arrayID(id)]--
	}
	for k, id := range waits {
		switch {
		case own != nil && own[k]:
			r.afterEach = append(r.afterEach, arrayID(id))
		case others[arrayID(id)] != 0 && first.Name != lastJob:
			r.after = append(r.after, id)
		case !slices.Contains(r.after, arrayID(id)):
			r.after = append(r.after, arrayID(id))
		}
	}
	return r
}

// waits returns the ids of the jobs that one must wait for. A task leaves out those that the others among them wait for.
func (s *submission) waits(job Job, ids map[string]string) (waits []string) {
	implied := map[string]bool{}
	for k := len(s.Jobs) - 1; k >= 0 && job.Array != "" && len(job.After) > 1; k-- {
		if other := s.Jobs[k]; ids[other.Name] != "" && (implied[other.Name] || slices.Contains(job.After, other.Name)) {
			for _, name := range other.After {
				implied[name] = true
			}
		}
	}
	for _, name := range job.After {
		if ids[name] != "" && !implied[name] {
			waits = append(waits, ids[name])
		}
	}
	return waits
}

// correspond reports whether two tasks wait for the same jobs or for the tasks of their own numbers in the same arrays, and which are the latter.
func correspond(first, second []string, a, b Job) (own []bool, alike bool) {
	if len(first) != len(second) {
		return nil, false
	}
	own = make([]bool, len(first))
	for k, id := range first {
		if own[k] = id != second[k]; own[k] && (id != arrayID(id)+a.taskSuffix() || second[k] != arrayID(id)+b.taskSuffix()) {
			return nil, false
		}
	}
	return own, true
}

// dependency returns the value of --dependency, or "".
//
// With aftercorr alone, a task whose counterpart Slurm has forgotten is judged by the whole array, and one failure there cancels it.
// So a task starts at the latest when that array has ended, well or not, and then sees in the run folder whether its own producer is done.
// Slurm cannot join "or" and "and", so a task with further conditions always waits that long.
func (r request) dependency() string {
	if len(r.after) == 0 && len(r.afterEach) == 1 {
		return "aftercorr:" + r.afterEach[0] + "?afterany:" + r.afterEach[0]
	}
	succeeded, ended := r.after, r.afterEach
	if r.jobs[0].Name == lastJob { // it writes the results of whatever did finish
		succeeded, ended = nil, r.after
	}
	var conditions []string
	if len(succeeded) > 0 {
		conditions = append(conditions, "afterok:"+strings.Join(succeeded, ":"))
	}
	if len(ended) > 0 {
		conditions = append(conditions, "afterany:"+strings.Join(ended, ":"))
	}
	return strings.Join(conditions, ",")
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
