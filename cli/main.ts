#!/usr/bin/env node
import { loadEnvFile } from '../plugins/platform/settings.js'
import { serve } from './serve.js'

loadEnvFile()
await serve()
