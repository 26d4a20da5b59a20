export { type IterationOutcome, runIteration } from "./iteration.ts";
export { type Job, job, type ScheduledJob } from "./job.ts";
export { type Loop, type LoopCommand, type LoopDefinition, type LoopOptions, type LoopStatus, loop } from "./loop.ts";
export type { Schedule, Timing, Weekday } from "./schedule.ts";
export { type Task, type TaskDefinition, taskDefinitionOf } from "./task.ts";
