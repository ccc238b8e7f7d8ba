# Searches with Perl's ZOOM, as Koha and Evergreen do, and reads every position up to the first count.
# Usage: zoom.pl ADDRESS pqf|cql QUERY [OPTION=VALUE ...]. Prints {count, error, records} as JSON.
use strict;
use warnings;
use JSON::PP;
use ZOOM;

my ($address, $language, $text, @settings) = @ARGV;
my $options = ZOOM::Options->new();
$options->option(async => 1);
$options->option(split /=/, $_, 2) for @settings;
my $connection = ZOOM::Connection->create($options);
$connection->connect($address);
my $query = $language eq 'cql' ? ZOOM::Query::CQL->new($text) : ZOOM::Query::PQF->new($text);
my $results = $connection->search($query);
while (ZOOM::event([$connection])) {
    last if $connection->last_event() == ZOOM::Event::ZEND;
}

my ($error) = $connection->error_x();
my $count = $results->size();
my @records;
for my $position (0 .. $count - 1) {
    my $record = eval { $results->record($position) };
    # A diagnostic or a missing record is null.
    my $xml = $record && !$record->error() ? $record->get('xml; charset=utf-8') : undef;
    utf8::decode($xml) if $xml;
    push @records, $xml;
}
print JSON::PP->new->utf8->encode({count => $count + 0, error => $error + 0, records => \@records});
