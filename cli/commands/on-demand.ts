type Action = (...args: never[]) => Promise<unknown>

/** An action whose module is loaded only when it runs, so that commands over HTTP start quickly. */
export const onDemand =
  <Name extends string>(load: () => Promise<Record<NoInfer<Name>, Action>>, name: Name) =>
  async (...args: unknown[]): Promise<void> => {
    await Reflect.apply((await load())[name], undefined, args)
  }
