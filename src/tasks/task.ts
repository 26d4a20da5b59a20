import { DefinitionError } from "../errors/index.ts";
import type { Job, JobDefinition } from "./job.ts";
import type { Loop, LoopDefinition } from "./loop.ts";

export type Task = Loop | Pick<Job<unknown>, "name" | "cancel">;
export type TaskDefinition = LoopDefinition | JobDefinition;

/**
 * Returns a task with its internal type. The cast is safe, because `extension` has checked that each of its tasks was
 * made by `loop` or `job`.
 */
export const taskDefinitionOf = (task: Task): TaskDefinition => task as TaskDefinition;

export function unlistedTask(name: string): DefinitionError {
  return new DefinitionError(`The task "${name}" is in no extension. Add it to an extension's \`tasks\`.`);
}
