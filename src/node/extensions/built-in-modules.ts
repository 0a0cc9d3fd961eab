import { isBuiltin, syncBuiltinESMExports } from 'node:module';

/** What OpenTelemetry's base class says of a module that it patches. `moduleExports` is set once it has seen that load. */
export interface Target {
  readonly name: string;
  moduleExports?: unknown;
  readonly files?: readonly Target[];
  patch?(exports: unknown): unknown;
}

/** `getModuleDefinitions()` will not do: it makes new ones, which know nothing of what has been patched. */
export function targetsOf(instrumentation: object): readonly Target[] {
  return (instrumentation as { _modules?: Target[] })._modules ?? [];
}

/**
 * An instrumentation patches a module when its hook sees the module being loaded. The hook sees each module only once, and
 * under Jest, Bun and Deno not at all. Node's own modules are then patched by hand.
 */
export function patchBuiltInModules(instrumentation: object): void {
  for (const target of targetsOf(instrumentation).filter(({ name }) => isBuiltin(name))) {
    const exports = process.getBuiltinModule(target.name);
    if (target.moduleExports === undefined) target.patch?.((target.moduleExports = exports));
  }
}

/** The named imports of Node's modules see a patch, or its removal, only after this. */
export function updateNamedImports(): void {
  // Deno has that function only to throw.
  if (process.versions.deno === undefined) syncBuiltinESMExports();
}
