/** Holds the process's age still, so that two scrapes of the same state are equal. */
import { beforeEach, vi } from 'vitest';

beforeEach(() => void vi.spyOn(process, 'uptime').mockReturnValue(process.uptime()));
