export { type IterationOutcome, runIteration } from "./iteration.ts";
export { JOBS, type Job, type JobFilter, type JobTime, job, returned, type ScheduledJob } from "./job.ts";
export {
  LOOPS,
  type Loop,
  type LoopCommand,
  type LoopDefinition,
  type LoopOptions,
  type LoopStatus,
  loop,
} from "./loop.ts";
export type { Schedule, Timing, Weekday } from "./schedule.ts";
export { type Task, type TaskDefinition, taskDefinitionOf, unlistedTask } from "./task.ts";
