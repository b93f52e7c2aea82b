% Schedule a cell from MATLAB or GNU Octave. NOMA_URL names the service, if it is not on this machine.
url = getenv('NOMA_URL');
if isempty(url)
    url = 'http://127.0.0.1:8000';
end

scenario = struct('antennas', 8, 'power_dbm', 46, 'bandwidth_hz', 20e6, 'noise_figure_db', 7, ...
                  'csi', 'nr_type1', 'feedback_bits', 24, 'max_rate', 7.4);
scenario.array = struct('polarizations', 2);
scenario.channel = struct('model', 'scattering');
scenario.users = struct('path_loss_db', {95, 100, 110, 120, 125, 130}, 'azimuth_deg', {-40, 10, 35, -35, 15, 50});
scenario.users(6).min_throughput_mbps = 40;  % the other users' is now [], which means "not given"

% Octave's webwrite sends only forms, so both go through curl.
request = [tempname() '.json'];
file = fopen(request, 'w');
fprintf(file, '%s', jsonencode(scenario));
fclose(file);
[status, text] = system(sprintf('curl -sS --data-binary "@%s" "%s/schedule"', request, url));
delete(request);
if status ~= 0
    error('The service at %s cannot be reached.', url);
end
answer = jsondecode(text);
if isfield(answer, 'code')
    error('%s: %s', answer.code, answer.detail);
end

for slot = answer.slots'
    fprintf('%5.1f%% of the time:', 100 * slot.share);
    for user = slot.users'
        fprintf('  %s on beam %d', user.id, user.cluster);
    end
    fprintf('\n');
end
for user = answer.users'
    fprintf('user %s: %5.1f Mbit/s\n', user.id, user.throughput_mbps);
end
disp(answer.verdict);
