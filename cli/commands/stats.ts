import { type Command, Option } from 'commander'
import { conversions, refund, withdraw } from '../conversions.js'
import { share, stats } from '../stats.js'
import { connected, count, filtered, remote } from './options.js'

const viewed = (about: Command) =>
  about
    .option('--interval <unit>', 'hour, day or month')
    .option('--timezone <name>', 'an IANA time zone')
    .option('--bots <choice>', 'include, exclude or only')
    .option('--country <code>', 'only visits from this country')
    .option('--region <name>', 'only visits from this region')
    .option('--city <name>', 'only visits from this city')
    .option('--source <name>', 'only visits from this service, such as Facebook')
    .option('--referrer <host>', 'only visits from this host, or direct')
    .option('--device <name>', 'only visits with this kind of device')
    .option('--browser <name>', 'only visits with this browser')
    .option('--os <name>', 'only visits with this system')
    .option('--channel <name>', 'link or qr')
    .option('--destination <url>', 'only visits that were sent there')
    .option('--address <address>', "only visits by this one of a link's addresses, such as /menu")
    .option('--utm-source <name>', 'only visits with this utm_source')
    .option('--utm-medium <name>', 'only visits with this utm_medium')
    .option('--utm-campaign <name>', 'only visits with this utm_campaign')
    .option('--utm-term <name>', 'only visits with this utm_term')
    .option('--utm-content <name>', 'only visits with this utm_content')
    .option('--goal <name>', 'only conversions with this name')

export function addStatsCommands(): void {
  viewed(filtered('stats [code]', 'show the statistics of a link, a tag or the workspace'))
    .option('--tag <name>', 'only links with this tag')
    .option('--compare', 'also show the period before')
    .option('--rank-tags', 'rank tags even if many links were visited')
    .option('--csv', 'print every table as CSV')
    .action(stats)

  viewed(remote('share <name>', 'make a report that anyone with its address can read'))
    .option('--code <code>', 'of this link alone')
    .option('--tag <name>', 'of the links with this tag')
    .option('--days <number>', 'of today and the days before it', count)
    .option('--from <time>', 'from this ISO 8601 time')
    .option('--to <time>', 'up to this ISO 8601 time')
    .addOption(new Option('--password <password>', 'ask its readers for this').env('WAYPOST_REPORT_PASSWORD'))
    .option('--expires <time>', 'end it at this ISO 8601 time')
    .action(share)

  remote('conversions [code]', 'list the conversions of a link or the workspace, newest first')
    .option('--name <name>', 'only those with this name')
    .option('--external-id <id>', 'only those with this external id')
    .option('--limit <number>', 'how many', count, 50)
    .action(conversions)
  connected('refund <id>', "lower a conversion's value")
    .requiredOption('--value <number>', 'by this much, in minor units such as cents', count)
    .option('--external-id <id>', 'with it, a repeat changes nothing')
    .action(refund)
  connected('withdraw <id>', 'withdraw a conversion, so that it can be reported again').action(withdraw)
}
