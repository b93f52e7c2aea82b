"""What a base station does in a slot. It hears reports and acknowledgements, and never sees a channel.

A `station` and its `link` fix the `rules`, and `interface` says what a scheduler is given and returns. Our `scheduler`
keeps a `state`. In each slot it settles its `harq` processes, predicts each user's SINR by link `adaptation`, makes an
`allocation` of the subbands by a `search` over users and their `beams`, adds NOMA `pairs`, and sizes the `blocks`.
Its constants stand in `tuning`.

`granting` is the way in, and `whole_band` translates for callers that know neither layers nor HARQ. Both import the
compiled kernels only when they are called.
"""
