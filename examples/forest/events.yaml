# The other aircraft refills at the tarn, and puts out both fires.
- {at: 20, lose: tanker2}
