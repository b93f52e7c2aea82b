% Plan a cell from MATLAB or GNU Octave. NOMA_URL names the service, if it is not on this machine.
url = getenv('NOMA_URL');
if isempty(url)
    url = 'http://127.0.0.1:8000';
end

scenario = struct('antennas', 6, 'power_dbm', 30, 'feedback_bits', 42, 'noise_dbm', -50, ...
                  'objective', 'no_user_worse', 'max_cluster_size', 2);
scenario.users = struct('id', num2cell(1:6), 'distance_m', {25, 27, 29, 35, 37, 39});
scenario.users(6).min_rate = 0.3;  % the other users' min_rate is now [], which means "not given"

% Octave's webwrite sends only forms, so both go through curl.
request = [tempname() '.json'];
file = fopen(request, 'w');
fprintf(file, '%s', jsonencode(scenario));
fclose(file);
[status, text] = system(sprintf('curl -sS --data-binary "@%s" "%s/plan"', request, url));
delete(request);
if status ~= 0
    error('The service at %s cannot be reached.', url);
end
answer = jsondecode(text);
if isfield(answer, 'code')
    error('%s: %s', answer.code, answer.detail);
end

for user = answer.users'
    fprintf('user %s: cluster %d, %6.1f mW, %2d bits, %.3f bit/s/Hz\n', ...
            user.id, user.cluster, user.power_mw, user.bits, user.decodable_rate);
end
fprintf('sum rate %.2f, against %.2f under the paper''s plan\n', answer.sum_rate, answer.baseline_sum_rate);
